import { Logger, runMigrations } from 'graphile-worker';
import type { QueryRunner } from 'typeorm';

/** Installs or upgrades graphile-worker's own schema. Call it under the migration lock. */
export async function migrateJobSchema(url: string, runner: QueryRunner): Promise<void> {
  await runMigrations({ connectionString: url, maxPoolSize: 2, logger: new Logger(() => () => undefined) });
  // It turns on row security with no policy, which shuts out all but the owner. Grants decide here, as elsewhere.
  const guarded = (await runner.query(
    `SELECT oid::regclass::text AS name FROM pg_class
     WHERE relnamespace = 'graphile_worker'::regnamespace AND relrowsecurity`,
  )) as { name: string }[];
  for (const { name } of guarded) await runner.query(`ALTER TABLE ${name} DISABLE ROW LEVEL SECURITY`);
}
