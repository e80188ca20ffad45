import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class Messaging1797800000004 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      -- What is owed. graphile-worker holds only a job's id, and says when its turn has come.
      CREATE TABLE outbox_job (
        id uuid PRIMARY KEY,
        seq bigint GENERATED ALWAYS AS IDENTITY,
        kind text NOT NULL,
        submission_id uuid REFERENCES submission ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED,
        endpoint text,
        line text,
        state text NOT NULL CHECK (state IN ('behind', 'due', 'dead')),
        turn integer NOT NULL DEFAULT 0,
        attempts integer NOT NULL DEFAULT 0,
        created_at timestamptz NOT NULL DEFAULT now(),
        state_since timestamptz NOT NULL DEFAULT now(),
        last_error text,
        payload bytea NOT NULL
      );
      CREATE INDEX outbox_job_by_submission ON outbox_job (submission_id);
      CREATE INDEX outbox_job_by_line ON outbox_job (line, seq);
      CREATE INDEX outbox_job_not_due ON outbox_job (state, id) WHERE state <> 'due';

      -- graphile-worker draws from this 32-bit sequence for every job, though it keeps one number for each task.
      ALTER TABLE graphile_worker._private_tasks ALTER id SET CYCLE;

      -- Asynchronous ITK3 messages that repeated a document, and are owed the decision on it too.
      CREATE TABLE awaited_decision (
        document_id uuid NOT NULL REFERENCES document ON DELETE CASCADE,
        submission_id uuid NOT NULL REFERENCES submission ON DELETE CASCADE,
        PRIMARY KEY (document_id, submission_id)
      );
      CREATE INDEX awaited_decision_by_submission ON awaited_decision (submission_id);

      CREATE TABLE mesh_mailbox (
        id text PRIMARY KEY,
        polled_at timestamptz NOT NULL
      );

      -- Every message that has been collected. One with a reason waits for an operator.
      CREATE TABLE mesh_message (
        id uuid PRIMARY KEY,
        mailbox text NOT NULL,
        message_id text NOT NULL,
        received_at timestamptz NOT NULL DEFAULT now(),
        submission_id uuid REFERENCES submission ON DELETE CASCADE,
        reason text,
        UNIQUE (mailbox, message_id)
      );
      CREATE INDEX mesh_message_by_submission ON mesh_message (submission_id);
      CREATE INDEX mesh_message_unrouted ON mesh_message (id) WHERE reason IS NOT NULL;

      -- A row lasts while its message is being filed, so one that is found means that a replica died at that.
      CREATE TABLE mesh_filing (
        mailbox text NOT NULL,
        message_id text NOT NULL,
        begun integer NOT NULL DEFAULT 1,
        begun_at timestamptz NOT NULL DEFAULT now(),
        PRIMARY KEY (mailbox, message_id)
      );

      -- Kept so that a response which MESH reports as undelivered can be sent again.
      CREATE TABLE mesh_sent (
        message_id text PRIMARY KEY,
        submission_id uuid NOT NULL REFERENCES submission ON DELETE CASCADE,
        response bytea NOT NULL
      );
      CREATE INDEX mesh_sent_by_submission ON mesh_sent (submission_id);
    `);
  }
}
