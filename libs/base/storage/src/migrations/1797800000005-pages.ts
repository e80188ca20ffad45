import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class Pages1797800000005 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- The id is a keyed hash of the cookie, so a dump signs nobody in.
      CREATE TABLE web_session (
        id bytea PRIMARY KEY,
        started_at timestamptz NOT NULL DEFAULT now(),
        used_at timestamptz NOT NULL DEFAULT now(),
        details bytea NOT NULL
      );

      CREATE TABLE person (
        id text PRIMARY KEY,
        name bytea NOT NULL,
        signed_in_at timestamptz NOT NULL DEFAULT now()
      );

      CREATE TABLE recall_notice (
        document_id uuid PRIMARY KEY REFERENCES document ON DELETE CASCADE,
        practice text NOT NULL,
        checked_at timestamptz,
        checked_by text
      );
      CREATE INDEX recall_notice_open ON recall_notice (practice) WHERE checked_at IS NULL;

      CREATE INDEX document_worklist ON document (practice, received_at, id) INCLUDE (queue, for_action)
        WHERE status IN ('new', 'collected');
      CREATE INDEX document_decided ON document (practice, status, decided_at, id) INCLUDE (queue, for_action)
        WHERE decided_at IS NOT NULL;
      CREATE INDEX document_sent ON document (sender, status, submission_id);
      CREATE INDEX submission_volume ON submission (received_at) INCLUDE (status);
    `);
  }
}
