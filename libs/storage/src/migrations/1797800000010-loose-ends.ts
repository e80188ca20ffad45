import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class LooseEnds1797800000010 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- graphile-worker draws from this 32-bit sequence for every job, though it keeps one number for each task.
      ALTER TABLE graphile_worker._private_tasks ALTER id SET CYCLE;

      -- A row lasts while its message is being filed, so one that is found means that a replica died at that.
      CREATE TABLE mesh_filing (
        mailbox text NOT NULL,
        message_id text NOT NULL,
        begun integer NOT NULL DEFAULT 1,
        begun_at timestamptz NOT NULL DEFAULT now(),
        PRIMARY KEY (mailbox, message_id)
      );

      -- Asynchronous ITK3 messages that repeated a document, and are owed the decision on it too.
      CREATE TABLE awaited_decision (
        document_id uuid NOT NULL REFERENCES document ON DELETE CASCADE,
        submission_id uuid NOT NULL REFERENCES submission ON DELETE CASCADE,
        PRIMARY KEY (document_id, submission_id)
      );
      CREATE INDEX awaited_decision_by_submission ON awaited_decision (submission_id);

      CREATE TABLE last_purge (finished_at timestamptz NOT NULL);
      INSERT INTO last_purge VALUES (now());

      ALTER TABLE person ADD signed_in_at timestamptz NOT NULL DEFAULT now();
    `);
  }
}
