import { Get, Param, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { DeadLetters } from '@gpdocs/delivery';
import { Activity, BUSY_WEEK } from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { field, type Fields, idField } from '../page/fields';
import { Needs } from '../page/needs.decorator';
import { Pages } from '../page/pages.decorator';
import { PATHS, seeOther, withQuery } from '../page/paths';
import { Views } from '../page/views';
import { overdueBefore } from '../practice/selection';
import { CurrentSession, type Session } from '../sign-in/session';
import { volumeChart } from './volume-chart';

const ROWS = 20;
const CHART_DAYS = 28;
/** A sender is quiet after a day, and after a quarter is taken to have left. */
const QUIET_DAYS = { from: 1, until: 90 };

const daysAgo = (days: number): Date => new Date(Date.now() - days * 24 * 60 * 60 * 1000);

@Pages(PATHS.operator)
export class OperatorController {
  constructor(
    private readonly settings: Settings,
    private readonly activity: Activity,
    private readonly deadLetters: DeadLetters,
    private readonly views: Views,
  ) {}

  @Needs('admin')
  @Get()
  async overview(@Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const after = { dead: idField(query, 'dead') };
    const [practices, senders, volume, dead, deadCount] = await Promise.all([
      this.activity.ageingPractices(overdueBefore(this.settings), ROWS),
      this.activity.quietSenders(daysAgo(QUIET_DAYS.until), daysAgo(QUIET_DAYS.from), ROWS),
      this.activity.dailyVolume(CHART_DAYS),
      this.deadLetters.list({ after: after.dead, limit: ROWS + 1 }),
      this.deadLetters.count(),
    ]);
    this.views.send(reply, 'operator', {
      retried: field(query, 'done') === 'retried',
      overdueDays: this.settings.env.GPDOCS_OVERDUE_DAYS,
      busyWeek: BUSY_WEEK,
      practices: { items: practices, total: practices[0]?.total ?? 0 },
      senders: { items: senders, total: senders[0]?.total ?? 0 },
      dead: paged('dead', dead, deadCount, after.dead),
      chart: volumeChart(volume),
    });
  }

  @Needs('admin')
  @Post('dead-letters/:id/retry')
  async retry(@CurrentSession() session: Session, @Param('id') id: string, @Res() reply: FastifyReply): Promise<void> {
    await this.deadLetters.retry(session, id);
    seeOther(reply, withQuery(PATHS.operator, { done: 'retried' }));
  }
}

/** `name` is both the list's parameter and its place on the page. */
function paged(name: string, found: { id: string }[], total: number, after: string | undefined): object {
  const items = found.slice(0, ROWS);
  const link = (id?: string): string => `${withQuery(PATHS.operator, { [name]: id })}#${name}`;
  return { items, total, firstPage: after && link(), nextPage: found.length > ROWS && link(items.at(-1)?.id) };
}
