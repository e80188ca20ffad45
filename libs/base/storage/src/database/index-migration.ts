import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from './forward-migration';

/** Indexes tables that are in use, while requests go on. That allows no transaction, so it is safe to run again. */
export abstract class IndexMigration extends ForwardMigration {
  readonly transaction = false;

  /** By name, what follows ON. */
  protected abstract readonly indexes: Record<string, string>;

  async up(runner: QueryRunner): Promise<void> {
    const [before] = (await runner.query('SHOW lock_timeout')) as [{ lock_timeout: string }];
    // A build waits for older transactions to end, but no request waits behind it.
    await runner.query('SET lock_timeout = 0');
    try {
      for (const [name, definition] of Object.entries(this.indexes)) await build(runner, name, definition);
    } finally {
      await runner.query(`SELECT set_config('lock_timeout', $1, false)`, [before.lock_timeout]);
    }
  }
}

async function build(runner: QueryRunner, name: string, definition: string): Promise<void> {
  const state = 'SELECT indisvalid AS valid FROM pg_index WHERE indexrelid = to_regclass($1)';
  const [index] = (await runner.query(state, [name])) as { valid: boolean }[];
  if (index?.valid) return;
  // A build that was cut short leaves an index that no query can use.
  if (index) await runner.query(`DROP INDEX CONCURRENTLY ${name}`);
  await runner.query(`CREATE INDEX CONCURRENTLY ${name} ON ${definition}`);
}
