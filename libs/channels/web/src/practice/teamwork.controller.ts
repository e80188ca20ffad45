import { Body, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { CommentBody, Teamwork, TriageBody } from '@gpdocs/inbox';
import { faultyFields, field, type Fields } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { letterPath, seeOther, withQuery } from '../page/paths';
import { LetterPage } from './letter-page';
import { Selections } from './selection';
import { CurrentVisit, readerOf, type Visit } from './visit';

@Pages('/inbox/practices/:ods/letters/:id')
export class TeamworkController {
  constructor(
    private readonly teamwork: Teamwork,
    private readonly selections: Selections,
    private readonly page: LetterPage,
  ) {}

  @Needs('decide')
  @Post('triage')
  async triage(
    @CurrentVisit() visit: Visit,
    @Body() form: Fields,
    @Query() query: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    // Only what this person changed is sent on, so that it does not undo what a colleague has done meanwhile.
    const changed = <Value>(name: string, value: Value): Value | undefined =>
      field(form, name) === field(form, `${name}Was`) ? undefined : value;
    const body = Object.assign(new TriageBody(), {
      assignee: field(form, 'team') ?? changed('assignee', field(form, 'assignee') ?? null),
      queue: changed('queue', field(form, 'queue')),
      urgent: changed('urgent', field(form, 'urgent') !== undefined),
    });
    if (faultyFields(body).length > 0) {
      const workError = { field: 'team', text: "A team's name must be plain text of 255 characters or fewer" };
      return this.page.send(reply.status(400), visit, { workError });
    }
    await this.teamwork.triage(visit, body);
    await this.back(reply, visit, query, 'saved');
  }

  @Needs('decide')
  @Post('comments')
  async comment(
    @CurrentVisit() visit: Visit,
    @Body() form: Fields,
    @Query() query: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const body = Object.assign(new CommentBody(), { text: field(form, 'text') });
    if (faultyFields(body).length > 0) {
      const text = body.text ? 'A comment must be plain text of 2,000 characters or fewer' : 'Write a comment';
      return this.page.send(reply.status(400), visit, { workError: { field: 'comment', text }, comment: body.text });
    }
    await this.teamwork.comment(visit, body.text);
    await this.back(reply, visit, query, 'saved');
  }

  @Needs('read')
  @Post('open')
  async reveal(@CurrentVisit() visit: Visit, @Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    await this.teamwork.reveal(visit, readerOf(visit.actor).id);
    await this.back(reply, visit, query);
  }

  private async back(reply: FastifyReply, { actor, ods, id }: Visit, query: Fields, done?: string): Promise<void> {
    const { parameters } = await this.selections.read(actor, query);
    seeOther(reply, withQuery(letterPath(ods, id), { ...parameters, done }));
  }
}
