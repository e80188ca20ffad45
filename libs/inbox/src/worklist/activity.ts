import { Injectable } from '@nestjs/common';
import { ZONE } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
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

export interface QuietSender {
  client: string;
  name: string | null;
  lastHeard: Date;
  /** Its submissions in the week up to then, counted as far as `BUSY_WEEK`. */
  weekBefore: number;
  /** How many senders are quiet, beyond the limit too. */
  total: number;
}

export interface DailyVolume {
  /** An ISO date, in London. */
  day: string;
  received: number;
  refused: number;
}

export const BUSY_WEEK = 1000;

/** One step into the index for each practice, however many letters wait. */
const OLDEST_BY_PRACTICE = `
  SELECT ods, name, oldest FROM practice, LATERAL (
    SELECT received_at AS oldest FROM document WHERE practice = ods AND ${WAITING} ORDER BY received_at LIMIT 1
  ) AS first`;

/** The whole service in figures. It opens nothing sealed, so it can tell nothing of a patient. */
@Injectable()
export class Activity {
  constructor(private readonly database: Database) {}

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

  /** Those last heard from in the period, the busiest first. The recursion hops from sender to sender in the index. */
  quietSenders(from: Date, to: Date, limit: number): Promise<QuietSender[]> {
    return this.database.rows<QuietSender>(
      `WITH RECURSIVE known (client) AS (
         SELECT min(sender) FROM submission
         UNION ALL
         SELECT (SELECT min(sender) FROM submission WHERE sender > client) FROM known WHERE client IS NOT NULL
       ), quiet AS MATERIALIZED (
         SELECT client, heard FROM known, LATERAL (${latest(1)}) AS last WHERE heard BETWEEN $1 AND $2
       )
       SELECT client, name, heard AS "lastHeard", count(*) OVER ()::int AS total,
         (SELECT count(*)::int FROM (${latest(BUSY_WEEK)}) AS recent
          WHERE recent.heard > quiet.heard - interval '7 days') AS "weekBefore"
       FROM quiet LEFT JOIN sender USING (client)
       ORDER BY "weekBefore" DESC, heard DESC LIMIT $3`,
      [from, to, limit],
    );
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

/** Asked as a range, so that PostgreSQL reads the sender's index and never walks back through everyone's ids. */
function latest(count: number): string {
  return `SELECT received_at AS heard FROM submission WHERE sender BETWEEN client AND client
    ORDER BY sender DESC, id DESC LIMIT ${count}`;
}
