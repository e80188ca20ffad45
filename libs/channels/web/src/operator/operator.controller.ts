import { Body, Get, Param, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { DeadLetters } from '@gpdocs/delivery';
import { badRequest } from '@gpdocs/fhir';
import { Activity } from '@gpdocs/inbox';
import { Assignment, UnroutedRepository, UnroutedService } from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';
import { choiceField, faultyFields, field, type Fields, idField } from '../page/fields';
import { barChart } from '../page/bar-chart';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { PATHS, seeOther, withQuery } from '../page/paths';
import { Views } from '../page/views';
import { overdueBefore } from '../practice/selection';
import { CurrentSession, type Session } from '../sign-in/session';

const ROWS = 20;
const CHART_DAYS = 28;

const OUTCOMES = {
  retried: 'It is being tried again. If that fails, it will come back to this page.',
  stored: "The message is now in the practice's inbox.",
  refused: 'The message was read and refused, so the practice does not have it.',
  dismissed: 'The message is off the list.',
};

@Pages(PATHS.operator)
export class OperatorController {
  constructor(
    private readonly settings: Settings,
    private readonly activity: Activity,
    private readonly deadLetters: DeadLetters,
    private readonly unrouted: UnroutedService,
    private readonly unroutedMessages: UnroutedRepository,
    private readonly views: Views,
  ) {}

  @Needs('admin')
  @Get()
  async overview(@Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const after = { dead: idField(query, 'dead'), unrouted: idField(query, 'unrouted') };
    const done = choiceField(query, 'done', OUTCOMES);
    const [practices, senders, volume, dead, deadCount, unrouted, unroutedCount] = await Promise.all([
      this.activity.ageingPractices(overdueBefore(this.settings), ROWS),
      this.activity.quietSenders(),
      this.activity.dailyVolume(CHART_DAYS),
      this.deadLetters.list({ after: after.dead, limit: ROWS + 1 }),
      this.deadLetters.count(),
      this.unrouted.list({ after: after.unrouted, limit: ROWS + 1 }),
      this.unroutedMessages.count(),
    ]);
    const closed = await this.activity.closedPractices();
    this.views.send(reply, 'operator', {
      stranded: { items: closed, total: closed.length },
      outcome: done && { text: OUTCOMES[done], good: done !== 'refused' },
      overdueDays: this.settings.env.GPDOCS_OVERDUE_DAYS,
      practices: { items: practices, total: practices[0]?.total ?? 0 },
      senders: { items: senders.slice(0, ROWS), total: senders.length },
      dead: paged('dead', dead, deadCount, after.dead),
      unrouted: paged('unrouted', unrouted, unroutedCount, after.unrouted),
      chart: barChart(volume.map(({ day, received, refused }) => ({ day, first: received, second: refused }))),
    });
  }

  @Needs('admin')
  @Post('dead-letters/:id/retry')
  async retry(@CurrentSession() session: Session, @Param('id') id: string, @Res() reply: FastifyReply): Promise<void> {
    await this.deadLetters.retry(session, id);
    report(reply, 'retried');
  }

  @Needs('admin')
  @Post('unrouted/:id/replay')
  async replay(@CurrentSession() session: Session, @Param('id') id: string, @Res() reply: FastifyReply): Promise<void> {
    report(reply, (await this.unrouted.replay(session, id)).status);
  }

  @Needs('admin')
  @Post('unrouted/:id/assign')
  async assign(
    @CurrentSession() session: Session,
    @Param('id') id: string,
    @Body() form: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const body = Object.assign(new Assignment(), {
      practice: field(form, 'practice'),
      workflowId: field(form, 'workflowId'),
      confirmed: field(form, 'confirmed') === 'yes',
    });
    const [fault] = faultyFields(body);
    if (fault)
      throw badRequest(`Go back, and enter ${fault === 'practice' ? "the practice's code" : 'a workflow id'}.`, fault);
    report(reply, (await this.unrouted.assign(session, id, body)).status);
  }

  @Needs('admin')
  @Post('unrouted/:id/dismiss')
  async dismiss(
    @CurrentSession() session: Session,
    @Param('id') id: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    await this.unrouted.dismiss(session, id);
    report(reply, 'dismissed');
  }
}

function report(reply: FastifyReply, done: keyof typeof OUTCOMES): void {
  seeOther(reply, withQuery(PATHS.operator, { done }));
}

/** `name` is both the list's parameter and its place on the page. */
function paged(name: string, found: { id: string }[], total: number, after: string | undefined): object {
  const items = found.slice(0, ROWS);
  const link = (id?: string): string => `${withQuery(PATHS.operator, { [name]: id })}#${name}`;
  return { items, total, firstPage: after && link(), nextPage: found.length > ROWS && link(items.at(-1)?.id) };
}
