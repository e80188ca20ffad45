import { Injectable } from '@nestjs/common';
import { DateTime } from 'luxon';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { ZONE } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { decisionOn, type Document, isWaiting, senderName, STATUSES } from '../documents/document';
import { DocumentsRepository } from '../documents/documents.repository';
import { WAITING } from './worklist';

const BATCH = 250;

export interface Tally {
  received: number;
  decided: number;
  waiting: number;
}

/** A day is an ISO date, in London. The day '' is before the period, and the person '' is nobody. */
export type Report = Record<'day' | 'queue' | 'sender' | 'person', Map<string, Tally>>;

/** Counts a practice's letters. Who sent and who decided are sealed, so it opens each letter of the period. */
@Injectable()
export class PracticeReport {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly audit: AuditTrail,
  ) {}

  /** Letters in and decided in the last days, today included, and all that wait now. */
  async make(actor: Actor, practice: string, days: number): Promise<Report> {
    const start = DateTime.now()
      .setZone(ZONE)
      .startOf('day')
      .minus({ days: days - 1 });
    const dates = Array.from({ length: days }, (_, index) => dayOf(start.plus({ days: index }).toJSDate()));
    const day = new Map(dates.map((date) => [date, none()]));
    const report: Report = { day, queue: new Map(), sender: new Map(), person: new Map() };
    const rows = await this.database.rows<{ id: string }>(
      `SELECT id FROM document WHERE practice = $1 AND received_at >= $2
       UNION SELECT id FROM document WHERE practice = $1 AND status = ANY($3) AND decided_at >= $2
       UNION SELECT id FROM document WHERE practice = $1 AND ${WAITING}`,
      // Naming the statuses lets the index of decisions go straight to the period.
      [practice, start.toJSDate(), STATUSES],
    );
    for (let first = 0; first < rows.length; first += BATCH) {
      const ids = rows.slice(first, first + BATCH).map(({ id }) => id);
      for (const document of await this.documents.findAll(this.database, ids))
        count(report, document, start.toJSDate());
    }
    await this.audit.record({ action: 'report', actor, practice, detail: { days } });
    return report;
  }
}

function count(report: Report, document: Document, start: Date): void {
  const { receivedAt, decidedAt, queue, work } = document;
  const add = (what: keyof Tally, at: Date, person: string): void => {
    const keys = { day: at < start ? '' : dayOf(at), queue, sender: senderName(document), person };
    for (const [by, key] of Object.entries(keys) as [keyof Report, string][]) {
      const tally = report[by].get(key) ?? none();
      report[by].set(key, { ...tally, [what]: tally[what] + 1 });
    }
  };
  const { by } = decisionOn(document) ?? {};
  if (receivedAt >= start) add('received', receivedAt, work.assignee ?? '');
  if (decidedAt && decidedAt >= start) add('decided', decidedAt, by?.person ?? by?.client ?? '');
  if (isWaiting(document)) add('waiting', receivedAt, work.assignee ?? '');
}

function none(): Tally {
  return { received: 0, decided: 0, waiting: 0 };
}

function dayOf(instant: Date): string {
  return DateTime.fromJSDate(instant, { zone: ZONE }).toISODate() ?? '';
}
