import { Logger, runMigrations } from 'graphile-worker';
import { Pool } from 'pg';
import type { QueryRunner } from 'typeorm';

/** Installs or upgrades graphile-worker's own schema. Call it under the migration lock. */
export async function migrateJobSchema(url: string, sessionSettings: string, runner: QueryRunner): Promise<void> {
  // eslint-disable-next-line @typescript-eslint/no-misused-promises
  const pgPool = new Pool({ connectionString: url, max: 2, onConnect: (client) => client.query(sessionSettings) });
  // A connection that breaks also fails the statement in hand.
  pgPool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  await runMigrations({ pgPool, logger: new Logger(() => () => undefined) }).finally(() => pgPool.end());
  // It turns on row security with no policy, which shuts out all but the owner. Grants decide here, as elsewhere.
  const guarded = (await runner.query(
    `SELECT oid::regclass::text AS name FROM pg_class
     WHERE relnamespace = 'graphile_worker'::regnamespace AND relrowsecurity`,
  )) as { name: string }[];
  for (const { name } of guarded) await runner.query(`ALTER TABLE ${name} DISABLE ROW LEVEL SECURITY`);
}
