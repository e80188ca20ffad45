import { setTimeout as sleep } from 'node:timers/promises';
import { MigrationExecutor, type QueryRunner } from 'typeorm';
import { OperationalError } from '@gpdocs/platform';
import { hasCode } from '../local/disk';
import { createDataSource } from './data-source';
import { commitDurably } from './durable-commit';
import { migrateJobSchema } from './job-schema';
import { assertOwnSessions } from './pooler';

/** Is told what a slow start is waiting for. */
type OnWait = (reason: string) => void;

/** While a migration waits for a table, so does every request behind it. So it soon gives way, and tries again. */
const LOCK_TIMEOUT_MS = 3000;
const LOCK_ATTEMPTS = 5;
const GIVE_WAY_MS = 2000;
/** The lock timed out, or PostgreSQL chose the migration to end a deadlock with a request. */
const LOST_LOCK = ['55P03', '40P01'];
const NOT_PERMITTED = '42501';
const SESSION = `SET lock_timeout = ${LOCK_TIMEOUT_MS}; ${commitDurably('session')}`;

/** Replicas that start together wait about this long for each other, which is not worth a word. */
const USUAL_WAIT_MS = 2000;
const USUAL_MIGRATION_MS = 5000;
const POLL_MS = 50;

/** Applies what is pending, and names it. Replicas that start together take turns. */
export function migrate(url: string, onWait: OnWait = () => undefined): Promise<string[]> {
  return withMigrations(url, onWait, async (executor, runner) => {
    const slow = setTimeout(onWait, USUAL_MIGRATION_MS, 'Waiting for the database schema to be migrated.');
    // One transaction for them all would hold each table's lock until the last had finished.
    executor.transaction = 'each';
    let pending: string[] | undefined;
    try {
      return await givingWay(onWait, async () => {
        await migrateJobSchema(url, SESSION, runner);
        pending ??= (await executor.getPendingMigrations()).map(({ name }) => name);
        await executor.executePendingMigrations();
        return pending;
      });
    } catch (error) {
      if (!hasCode(error, NOT_PERMITTED)) throw error;
      throw new OperationalError(
        `This database role may not update the schema (${(error as Error).message}): run \`gpdocs migrate\` as its owner.`,
      );
    } finally {
      clearTimeout(slow);
    }
  });
}

export async function assertMigrated(url: string, onWait: OnWait = () => undefined): Promise<void> {
  const pending = await withMigrations(url, onWait, (executor) =>
    givingWay(onWait, () => executor.getPendingMigrations()),
  );
  if (pending.length > 0) throw new OperationalError('The database schema is out of date: run `gpdocs migrate`.');
}

async function withMigrations<T>(
  url: string,
  onWait: OnWait,
  work: (executor: MigrationExecutor, runner: QueryRunner) => Promise<T>,
): Promise<T> {
  // A pool of its own, free of the time limits that requests run under.
  const source = await createDataSource(url, { max: 2 })
    .initialize()
    .catch((cause: NodeJS.ErrnoException) => {
      throw new OperationalError(`Cannot connect to PostgreSQL (${cause.message || cause.code}): check DATABASE_URL.`);
    });
  try {
    const runner = source.createQueryRunner();
    // First, as such a pooler would pass the lock and the settings on to others.
    await assertOwnSessions(runner, source.createQueryRunner());
    await runner.query(SESSION);
    await takeTurn(runner, onWait);
    return await work(new MigrationExecutor(source, runner), runner);
  } finally {
    // Closing the connection releases the lock.
    await source.destroy();
  }
}

async function takeTurn(runner: QueryRunner, onWait: OnWait): Promise<void> {
  const slow = setTimeout(onWait, USUAL_WAIT_MS, 'Waiting for another process to finish a migration of the database.');
  const take = `SELECT WHERE pg_try_advisory_lock(hashtext('gpdocs migrate'))`;
  try {
    while (((await runner.query(take)) as unknown[]).length === 0) await sleep(POLL_MS);
  } finally {
    clearTimeout(slow);
  }
}

async function givingWay<T>(onWait: OnWait, work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; attempt <= LOCK_ATTEMPTS; attempt++) {
    if (attempt > 1) {
      onWait('Waiting for a lock on a table, which the migration needs and another session holds.');
      await sleep(GIVE_WAY_MS);
    }
    try {
      return await work();
    } catch (error) {
      if (!LOST_LOCK.some((code) => hasCode(error, code))) throw error;
    }
  }
  throw new OperationalError(
    `The migration reached its lock timeout ${LOCK_ATTEMPTS} times, and has stopped. Look in pg_stat_activity for a ` +
      'long transaction, such as a backup, and run it again when that has ended.',
  );
}
