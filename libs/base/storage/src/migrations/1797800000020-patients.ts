import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class Patients1797800000020 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE practice ADD successor text REFERENCES practice;

      CREATE TABLE patient_list (
        practice text PRIMARY KEY REFERENCES practice,
        patients integer NOT NULL,
        updated_at timestamptz NOT NULL,
        skipped_count integer NOT NULL,
        skipped jsonb NOT NULL,
        warnings text[] NOT NULL
      );

      CREATE TABLE listed_patient (
        hash bytea NOT NULL,
        practice text NOT NULL,
        details bytea NOT NULL,
        PRIMARY KEY (hash, practice)
      );
      CREATE INDEX listed_patient_by_practice ON listed_patient (practice);

      -- Neither is worth a wait for the disk, and unlogged they reach no standby or physical backup.
      CREATE UNLOGGED TABLE pds_answer (id bytea PRIMARY KEY, expires_at timestamptz NOT NULL, answer bytea NOT NULL);
      CREATE UNLOGGED TABLE pds_turn (id boolean PRIMARY KEY CHECK (id), next_at timestamptz NOT NULL);
    `);
  }
}
