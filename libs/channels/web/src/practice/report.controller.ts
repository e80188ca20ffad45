import { Get, Param, Query, Res } from '@nestjs/common';
import { stringify } from 'csv-stringify/sync';
import type { FastifyReply } from 'fastify';
import { Practices } from '@gpdocs/directory';
import { PracticeReport, type Report, type Tally } from '@gpdocs/inbox';
import { barChart } from '../page/bar-chart';
import { CSV_OPTIONS, sendCsv } from '../page/csv';
import { choiceField, type Fields } from '../page/fields';
import { words } from '../page/formats';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { inboxPath } from '../page/paths';
import { Views } from '../page/views';
import { People } from '../sign-in/people';
import { CurrentSession, type Session } from '../sign-in/session';

const PERIODS = { '7': 'Last 7 days', '30': 'Last 30 days', '90': 'Last 90 days' };

type Tables = Record<keyof Report, (Tally & { name: string })[]>;

@Pages('/inbox/practices/:ods/report')
export class ReportController {
  constructor(
    private readonly reports: PracticeReport,
    private readonly practices: Practices,
    private readonly people: People,
    private readonly views: Views,
  ) {}

  @Needs('read')
  @Get()
  async page(
    @CurrentSession() session: Session,
    @Param('ods') code: string,
    @Query() query: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { ods, name } = await this.practices.get(code);
    const days = choiceField(query, 'days', PERIODS) ?? '30';
    const tables = await this.tables(session, ods, Number(days));
    const path = `${inboxPath(ods)}/report`;
    const total = (what: keyof Tally): number => tables.day.reduce((sum, row) => sum + row[what], 0);
    const bars = tables.day
      .slice(-Number(days))
      .map((row) => ({ day: row.name, first: row.received, second: row.decided }));
    this.views.send(reply, 'report', {
      practice: { ods, name },
      inbox: inboxPath(ods),
      periods: Object.entries(PERIODS).map(([key, text]) => ({
        text,
        href: `${path}?days=${key}`,
        current: key === days,
      })),
      csv: `${path}/csv?days=${days}`,
      totals: { received: total('received'), decided: total('decided'), waiting: total('waiting') },
      chart: barChart(bars),
      tables,
    });
  }

  @Needs('read')
  @Get('csv')
  async csv(
    @CurrentSession() session: Session,
    @Param('ods') code: string,
    @Query() query: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { ods } = await this.practices.get(code);
    const days = choiceField(query, 'days', PERIODS) ?? '30';
    const rows = Object.entries(await this.tables(session, ods, Number(days))).flatMap(([by, table]) =>
      table.map(({ name, received, decided, waiting }) => [by, name, received, decided, waiting]),
    );
    const text = stringify([['by', 'name', 'in', 'decided', 'waiting'], ...rows], { ...CSV_OPTIONS, bom: true });
    await sendCsv(reply, `activity-${days}-days`, text);
  }

  private async tables(session: Session, ods: string, days: number): Promise<Tables> {
    const report = await this.reports.make(session, ods, days);
    const names = await this.people.names([...report.person.keys()]);
    const rows = (by: keyof Report, nameOf: (key: string) => string): Tables['day'] =>
      [...report[by]].sort(([a], [b]) => a.localeCompare(b)).map(([key, tally]) => ({ name: nameOf(key), ...tally }));
    return {
      day: rows('day', (day) => day || 'Earlier'),
      queue: rows('queue', words),
      sender: rows('sender', String),
      person: rows('person', (person) => names.get(person) ?? (person || 'Not assigned')),
    };
  }
}
