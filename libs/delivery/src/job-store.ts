import { Injectable } from '@nestjs/common';
import type { Sql, Transaction } from '@gpdocs/storage';

export const OUTBOX_TASK = 'outbox';

export interface JobRow {
  id: string;
  kind: string;
  submission_id: string | null;
  endpoint: string | null;
  line: string | null;
  /** Counts the times that it has been scheduled, so that a stale call to run it can be told from the latest. */
  turn: number;
  attempts: number;
  created_at: Date;
  state_since: Date;
  last_error: string | null;
  payload: Buffer;
}

export type Turn = Pick<JobRow, 'id' | 'turn'>;
type NewJob = Pick<JobRow, 'id' | 'kind' | 'submission_id' | 'endpoint' | 'line' | 'payload'>;

/** Jobs that share a lane share a limit on how many run at once. */
export function laneOf({ endpoint, kind }: JobRow): string {
  return endpoint ?? kind;
}

/** graphile-worker's own retries are for when we could not record an attempt, so they never run out. */
function scheduling(change: string, delayMs = '0'): string {
  return `
    WITH job AS (${change} RETURNING *)
    SELECT graphile_worker.add_job('${OUTBOX_TASK}', json_build_object('id', id, 'turn', turn),
      run_at => now() + ${delayMs} * interval '1 millisecond', max_attempts => 32767,
      flags => ARRAY[coalesce(endpoint, kind)])
    FROM job WHERE state = 'due'`;
}

const MAKE_DUE = `UPDATE outbox_job SET state = 'due', state_since = now(), attempts = 0, turn = turn + 1`;
const AT_THE_FRONT = `state = 'behind' AND NOT EXISTS (
  SELECT FROM outbox_job ahead WHERE ahead.line = outbox_job.line AND ahead.seq < outbox_job.seq)`;

/** Rows of `outbox_job`. A row that is due always has a graphile-worker job for its turn. */
@Injectable()
export class JobStore {
  /** With `deadBecause`, it starts as a dead letter. */
  async insert(tx: Transaction, job: NewJob, deadBecause?: string): Promise<void> {
    await this.lockLine(tx, job.line);
    await tx.rows(
      scheduling(`
        INSERT INTO outbox_job (id, kind, submission_id, endpoint, line, payload, last_error, state)
        VALUES ($1, $2, $3, $4, $5, $6, $7, CASE
          WHEN $7::text IS NOT NULL THEN 'dead'
          WHEN EXISTS (SELECT FROM outbox_job WHERE line = $5) THEN 'behind'
          ELSE 'due' END)`),
      [job.id, job.kind, job.submission_id, job.endpoint, job.line, job.payload, deadBecause],
    );
  }

  async find(sql: Sql, { id, turn }: Turn, lock: '' | 'FOR UPDATE' = ''): Promise<JobRow | undefined> {
    const select = `SELECT * FROM outbox_job WHERE id = $1 AND turn = $2 AND state = 'due' ${lock}`;
    return (await sql.rows<JobRow>(select, [id, turn]))[0];
  }

  /** Counted beforehand, so that a job which kills its worker runs out too. */
  async countAttempt(sql: Sql, { id, attempts }: JobRow): Promise<void> {
    await sql.rows('UPDATE outbox_job SET attempts = $2 WHERE id = $1', [id, attempts + 1]);
  }

  async postpone(sql: Sql, { id, turn }: Turn, delayMs: number, reason?: string): Promise<void> {
    const change = `UPDATE outbox_job SET turn = turn + 1, last_error = coalesce($4, last_error)
      WHERE id = $1 AND turn = $2`;
    await sql.rows(scheduling(change, '$3::float8'), [id, turn, delayMs, reason]);
  }

  async bury(sql: Sql, { id, turn }: Turn, reason: string): Promise<void> {
    await sql.rows(
      `UPDATE outbox_job SET state = 'dead', state_since = now(), last_error = $3 WHERE id = $1 AND turn = $2`,
      [id, turn, reason],
    );
  }

  async revive(tx: Transaction, id: string): Promise<void> {
    await tx.rows(scheduling(`${MAKE_DUE} WHERE id = $1`), [id]);
  }

  /** Lets the next in its line go. */
  async remove(tx: Transaction, { id, line }: JobRow): Promise<void> {
    await this.lockLine(tx, line);
    await tx.rows('DELETE FROM outbox_job WHERE id = $1', [id]);
    if (line !== null) await tx.rows(scheduling(`${MAKE_DUE} WHERE line = $1 AND ${AT_THE_FRONT}`), [line]);
  }

  /** For lines whose first job was deleted with its submission. */
  async advanceLines(sql: Sql): Promise<void> {
    await sql.rows(scheduling(`${MAKE_DUE} WHERE ${AT_THE_FRONT}`));
  }

  /** Or a job could join a line just as the one ahead leaves it, and wait for nobody. */
  private async lockLine(tx: Transaction, line: string | null): Promise<void> {
    if (line !== null) await tx.rows('SELECT pg_advisory_xact_lock(4, hashtext($1))', [line]);
  }
}
