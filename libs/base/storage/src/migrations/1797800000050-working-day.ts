import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class WorkingDay1797800000050 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE document
        ADD urgent boolean NOT NULL DEFAULT false,
        ADD assignee bytea,
        ADD work bytea,
        -- Set while a decision is kept from the sender, with the status that undoing it would restore.
        ADD undo_until timestamptz,
        ADD undo_status text,
        -- False for what an earlier release stored, or still stores, until its names have been indexed.
        ADD findable boolean NOT NULL DEFAULT false;

      -- The letter that each browser has open. The id is a keyed hash.
      CREATE UNLOGGED TABLE open_letter (
        reader bytea PRIMARY KEY,
        practice text NOT NULL,
        person text NOT NULL,
        document_id uuid NOT NULL,
        opened_at timestamptz NOT NULL
      );

      CREATE TABLE colleague (
        practice text NOT NULL,
        person text NOT NULL,
        seen_at timestamptz NOT NULL,
        PRIMARY KEY (practice, person)
      );
    `);
  }
}
