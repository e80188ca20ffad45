import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class Retention1797800000006 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE INDEX submission_by_age ON submission (status, received_at, id);

      -- Objects whose rows have been purged, until the object store confirms that they are gone.
      CREATE TABLE purged_object (id uuid PRIMARY KEY);

      CREATE TABLE sweep_span (
        incarnation text PRIMARY KEY,
        next_hour timestamptz NOT NULL,
        seen_at timestamptz NOT NULL
      );

      CREATE TABLE last_purge (finished_at timestamptz NOT NULL);
      INSERT INTO last_purge VALUES (now());
    `);
  }
}
