import { MigrationExecutor, type QueryRunner } from 'typeorm';
import { OperationalError } from '@gpdocs/platform';
import { createDataSource } from './data-source';
import { migrateJobSchema } from './job-schema';

/** Applies what is pending, in one transaction, and names it. Replicas that start together take turns. */
export function migrate(url: string): Promise<string[]> {
  return withMigrations(url, async (executor, runner) => {
    await migrateJobSchema(url, runner);
    return (await executor.executePendingMigrations()).map(({ name }) => name);
  });
}

export async function assertMigrated(url: string): Promise<void> {
  const pending = await withMigrations(url, (executor) => executor.getPendingMigrations());
  if (pending.length > 0) throw new OperationalError('The database schema is out of date: run `gpdocs migrate`.');
}

async function withMigrations<T>(
  url: string,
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
    await runner.query(`SELECT pg_advisory_lock(hashtext('gpdocs migrate'))`);
    return await work(new MigrationExecutor(source, runner), runner);
  } finally {
    // Closing the connection releases the lock.
    await source.destroy();
  }
}
