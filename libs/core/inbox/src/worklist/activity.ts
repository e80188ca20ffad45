import { Injectable } from '@nestjs/common';
import { observe, ZONE } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { type QuietSender, QuietSenders } from './quiet-senders';
import { WAITING } from './worklist';

export interface AgeingPractice {
  ods: string;
  name: string;
  oldest: Date;
  waiting: number;
  overdue: number;
  /** How many practices are ageing, beyond the limit too. */
  total: number;
}

export type ClosedPractice = Pick<AgeingPractice, 'ods' | 'name' | 'oldest' | 'waiting'> & { successor: string | null };

export interface DailyVolume {
  /** An ISO date, in London. */
  day: string;
  received: number;
  refused: number;
}

/** One step into the index for each practice, however many letters wait. */
const OLDEST_BY_PRACTICE = `
  SELECT ods, name, oldest FROM practice, LATERAL (
    SELECT received_at AS oldest FROM document WHERE practice = ods AND ${WAITING} ORDER BY received_at LIMIT 1
  ) AS first`;

/** The whole service in figures. It opens nothing sealed, so it can tell nothing of a patient. */
@Injectable()
export class Activity {
  private readonly quiet: QuietSenders;

  constructor(private readonly database: Database) {
    this.quiet = new QuietSenders(database);
    observe('gpdocs_quiet_senders', 'Senders that have been silent for longer than is usual for them.', async (gauge) =>
      gauge.observe((await this.quietSenders()).length),
    );
    const description = 'How long the oldest undecided letter has waited, in any practice. 0 if none waits.';
    observe('gpdocs_oldest_waiting_letter_age_seconds', description, async (gauge) => {
      const oldest = await this.oldestWaiting();
      gauge.observe(oldest ? Math.max(0, Date.now() - oldest.getTime()) / 1000 : 0);
    });
    observe('gpdocs_stranded_letters', 'Letters that wait for a decision at a closed practice.', async (gauge) =>
      gauge.observe((await this.closedPractices()).reduce((sum, { waiting }) => sum + waiting, 0)),
    );
  }

  /** Those where letters still wait, the longest wait first. */
  closedPractices(): Promise<ClosedPractice[]> {
    return this.database.rows<ClosedPractice>(
      `SELECT ods, name, successor, waiting, oldest FROM practice, LATERAL (
         SELECT count(*)::int AS waiting, min(received_at) AS oldest FROM document WHERE practice = ods AND ${WAITING}
       ) AS letters WHERE NOT active AND waiting > 0 ORDER BY oldest`,
    );
  }

  /** When the letter that has waited longest for a decision arrived, in any practice. */
  async oldestWaiting(): Promise<Date | undefined> {
    const sql = `SELECT min(oldest) AS oldest FROM (${OLDEST_BY_PRACTICE}) AS practices`;
    return (await this.database.rows<{ oldest: Date | null }>(sql))[0]?.oldest ?? undefined;
  }

  /** The longest wait first. */
  ageingPractices(overdueBefore: Date, limit: number): Promise<AgeingPractice[]> {
    return this.database.rows<AgeingPractice>(
      `SELECT * FROM (
         SELECT *, count(*) OVER ()::int AS total FROM (${OLDEST_BY_PRACTICE}) AS practices
         WHERE oldest < $1 ORDER BY oldest LIMIT $2
       ) AS ageing, LATERAL (
         SELECT count(*)::int AS waiting, count(*) FILTER (WHERE received_at < $1)::int AS overdue
         FROM document WHERE practice = ods AND ${WAITING}
       ) AS counts
       ORDER BY oldest`,
      [overdueBefore, limit],
    );
  }

  quietSenders(): Promise<QuietSender[]> {
    return this.quiet.list();
  }

  /** Submissions on each of the last days, today included. */
  dailyVolume(days: number): Promise<DailyVolume[]> {
    return this.database.rows<DailyVolume>(
      `SELECT to_char(midnight, 'YYYY-MM-DD') AS day, received, refused
       FROM generate_series(1 - $2::int, 0) AS back,
         LATERAL (SELECT ((now() AT TIME ZONE $1)::date + back)::timestamp AS midnight) AS start,
         LATERAL (
           SELECT count(*)::int AS received, count(*) FILTER (WHERE status = 'refused')::int AS refused
           FROM submission
           WHERE received_at >= midnight AT TIME ZONE $1 AND received_at < (midnight + interval '1 day') AT TIME ZONE $1
         ) AS counts
       ORDER BY midnight`,
      [ZONE, days],
    );
  }
}
