import { entity, FOR_UPDATE, type Sql, type Transaction } from '@gpdocs/storage';

export const OUTBOX_TASK = 'outbox';

export interface JobRow {
  id: string;
  kind: string;
  submissionId: string | null;
  endpoint: string | null;
  line: string | null;
  state: 'behind' | 'due' | 'dead';
  /** Counts the times that it has been scheduled, so that a stale call to run it can be told from the latest. */
  turn: number;
  attempts: number;
  createdAt: Date;
  stateSince: Date;
  lastError: string | null;
  payload: Buffer;
}

/** A row that is due always has a graphile-worker job for its turn. */
export const JobEntity = entity<JobRow>('outbox_job', {
  id: 'uuid',
  kind: 'text',
  submissionId: 'uuid',
  endpoint: 'text',
  line: 'text',
  state: 'text',
  turn: 'integer',
  attempts: 'integer',
  createdAt: 'timestamptz',
  stateSince: 'timestamptz',
  lastError: 'text',
  payload: 'bytea',
});

export type Turn = Pick<JobRow, 'id' | 'turn'>;
type NewJob = Pick<JobRow, 'id' | 'kind' | 'submissionId' | 'endpoint' | 'line' | 'payload'>;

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

/** With `deadBecause`, it starts as a dead letter. */
export async function insert(tx: Transaction, job: NewJob, deadBecause?: string, delayMs = 0): Promise<void> {
  await lockLine(tx, job.line);
  await tx.rows(
    scheduling(
      `
        INSERT INTO outbox_job (id, kind, submission_id, endpoint, line, payload, last_error, state)
        VALUES ($1, $2, $3, $4, $5, $6, $7, CASE
          WHEN $7::text IS NOT NULL THEN 'dead'
          WHEN EXISTS (SELECT FROM outbox_job WHERE line = $5) THEN 'behind'
          ELSE 'due' END)`,
      '$8::float8',
    ),
    [job.id, job.kind, job.submissionId, job.endpoint, job.line, job.payload, deadBecause, delayMs],
  );
}

export function find(sql: Sql, { id, turn }: Turn, lock?: typeof FOR_UPDATE): Promise<JobRow | null> {
  return sql.use(({ manager }) => manager.findOne(JobEntity, { where: { id, turn, state: 'due' }, lock }));
}

/** Counted beforehand, so that a job which kills its worker runs out too. */
export async function countAttempt(sql: Sql, { id, attempts }: JobRow): Promise<void> {
  await sql.use(({ manager }) => manager.update(JobEntity, { id }, { attempts: attempts + 1 }));
}

export async function postpone(sql: Sql, { id, turn }: Turn, delayMs: number, reason?: string): Promise<void> {
  const change = `UPDATE outbox_job SET turn = turn + 1, last_error = coalesce($4, last_error)
      WHERE id = $1 AND turn = $2`;
  await sql.rows(scheduling(change, '$3::float8'), [id, turn, delayMs, reason]);
}

export async function bury(tx: Transaction, { id, turn }: Turn, lastError: string): Promise<void> {
  await tx.manager.update(JobEntity, { id, turn }, { state: 'dead', stateSince: () => 'now()', lastError });
}

export async function revive(tx: Transaction, id: string): Promise<void> {
  await tx.rows(scheduling(`${MAKE_DUE} WHERE id = $1`), [id]);
}

/** Lets the next in its line go. */
export async function remove(tx: Transaction, { id, line }: JobRow): Promise<void> {
  await lockLine(tx, line);
  await tx.manager.delete(JobEntity, { id });
  if (line !== null) await tx.rows(scheduling(`${MAKE_DUE} WHERE line = $1 AND ${AT_THE_FRONT}`), [line]);
}

/** For lines whose first job was deleted with its submission. */
export async function advanceLines(sql: Sql): Promise<void> {
  await sql.rows(scheduling(`${MAKE_DUE} WHERE ${AT_THE_FRONT}`));
}

/** Or a job could join a line just as the one ahead leaves it, and wait for nobody. */
async function lockLine(tx: Transaction, line: string | null): Promise<void> {
  if (line !== null) await tx.rows('SELECT pg_advisory_xact_lock(4, hashtext($1))', [line]);
}
