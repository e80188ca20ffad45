import { Body, Get, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { OutcomeError } from '@gpdocs/fhir';
import {
  decisionOn,
  type DecisionRequest,
  Decisions,
  type Document,
  Inbox,
  isWaiting,
  OpenLetters,
  RecallNotices,
  RejectBody,
} from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { faultyFields, field, type Fields, NOTE_FAULT } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { inboxPath, letterPath, seeOther, withQuery } from '../page/paths';
import type { Session } from '../sign-in/session';
import { LetterPage } from './letter-page';
import { Selections } from './selection';
import { CurrentVisit, readerOf, type Visit } from './visit';

@Pages('/inbox/practices/:ods/letters/:id')
export class LetterController {
  constructor(
    private readonly inbox: Inbox,
    private readonly decisions: Decisions,
    private readonly openLetters: OpenLetters,
    private readonly notices: RecallNotices,
    private readonly selections: Selections,
    private readonly page: LetterPage,
    private readonly settings: Settings,
  ) {}

  @Needs('read')
  @Get()
  read(@CurrentVisit() visit: Visit, @Res() reply: FastifyReply): Promise<void> {
    return this.page.send(reply, visit);
  }

  @Needs('decide')
  @Post('accept')
  async accept(@CurrentVisit() visit: Visit, @Body() form: Fields, @Res() reply: FastifyReply): Promise<void> {
    const document = await this.inbox.find(visit);
    const isUnread = document.details.attachments.some((_, index) => !document.work.opened?.includes(index));
    if (isWaiting(document) && isUnread && !field(form, 'unopened'))
      return this.page.send(reply.status(200), visit, { askUnopened: true });
    return this.act(reply, visit, async () =>
      isOwnDecision(await this.decisions.accept(this.undoable(visit)), visit.actor),
    );
  }

  @Needs('decide')
  @Post('undo')
  async undo(@CurrentVisit() visit: Visit, @Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const { parameters } = await this.selections.read(visit.actor, query);
    await this.decisions.undo(visit);
    seeOther(reply, withQuery(letterPath(visit.ods, visit.id), { ...parameters, done: 'undone' }));
  }

  @Needs('decide')
  @Post('reject')
  reject(@CurrentVisit() visit: Visit, @Body() form: Fields, @Res() reply: FastifyReply): Promise<void> {
    const body = Object.assign(new RejectBody(), { reason: field(form, 'reason'), note: field(form, 'note') });
    const faults = faultyFields(body);
    if (faults.length > 0) {
      const errors = {
        reason: faults.includes('reason') && 'Choose why you are rejecting this letter',
        note: faults.includes('note') && (body.note ? NOTE_FAULT : 'Write a note to give your reason'),
      };
      return this.page.send(reply.status(400), visit, { form: body, errors });
    }
    const rejection = { reason: body.reason, note: body.note ?? null };
    return this.act(reply, visit, async () =>
      isOwnDecision(await this.decisions.reject(this.undoable(visit), rejection), visit.actor, body),
    );
  }

  @Needs('decide')
  @Post('check')
  check(@CurrentVisit() visit: Visit, @Body() form: Fields, @Res() reply: FastifyReply): Promise<void> {
    const work = (): Promise<boolean> => this.notices.markChecked(visit, field(form, 'status')).then(() => true);
    return this.act(reply, visit, work, 'checked');
  }

  /** Goes on to the next letter if the work counted. If someone else came first, stays and says so. */
  private async act(reply: FastifyReply, visit: Visit, work: () => Promise<boolean>, done?: string): Promise<void> {
    const { filter, parameters } = await this.selections.read(visit.actor, reply.request.query as Fields);
    const counted = await work().catch((error: unknown) => {
      if (error instanceof OutcomeError && error.status === 409) return false;
      throw error;
    });
    if (!counted) return this.page.send(reply.status(409), visit, { tooLate: true });

    const ods = visit.ods;
    const inQueue = filter.list === 'waiting' || filter.list === 'to-check';
    const next = inQueue ? await this.openLetters.takeNext(readerOf(visit.actor), ods, filter, visit.id) : undefined;
    seeOther(reply, withQuery(next ? letterPath(ods, next) : inboxPath(ods), { ...parameters, last: visit.id, done }));
  }

  private undoable(visit: Visit): DecisionRequest {
    return { ...visit, undoSeconds: this.settings.env.GPDOCS_UNDO_SECONDS };
  }
}

/** The API calls a repeated decision harmless, but two people who each think it theirs would both file the letter. */
function isOwnDecision(document: Document, { person }: Session, { reason, note }: Partial<RejectBody> = {}): boolean {
  const decision = decisionOn(document);
  return decision?.by?.person === person && decision.reason === reason && decision.note === note;
}
