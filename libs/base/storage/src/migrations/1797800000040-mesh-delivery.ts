import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class MeshDelivery1797800000040 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      ALTER TABLE practice ADD mesh jsonb;
      ALTER TABLE document ADD delivery jsonb;

      -- A letter, or its withdrawal, on its way to a practice's clinical system. The id is its MessageHeader's.
      CREATE TABLE mesh_delivery (
        id uuid PRIMARY KEY,
        document_id uuid NOT NULL REFERENCES document ON DELETE CASCADE,
        withdraws boolean NOT NULL,
        follows uuid,
        line uuid NOT NULL,
        state text NOT NULL CHECK (state IN ('queued', 'sent', 'delivered', 'failed')),
        code text,
        reason text,
        job_id uuid,
        created_at timestamptz NOT NULL DEFAULT now(),
        changed_at timestamptz NOT NULL,
        queued_at timestamptz NOT NULL,
        overdue boolean NOT NULL DEFAULT false,
        sends integer NOT NULL DEFAULT 0,
        addressed text[] NOT NULL DEFAULT '{}',
        mesh_ids text[] NOT NULL DEFAULT '{}',
        heard text[] NOT NULL DEFAULT '{}',
        message bytea
      );
      CREATE INDEX mesh_delivery_by_document ON mesh_delivery (document_id);
      CREATE INDEX mesh_delivery_by_line ON mesh_delivery (line);
      CREATE INDEX mesh_delivery_by_mesh_id ON mesh_delivery USING gin (mesh_ids);
      CREATE INDEX mesh_delivery_open ON mesh_delivery (state, queued_at) WHERE state <> 'delivered';
    `);
  }
}
