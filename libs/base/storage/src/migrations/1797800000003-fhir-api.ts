import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class FhirApi1797800000003 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE INDEX document_search_by_id ON document (practice, id);
      CREATE INDEX document_search_by_date ON document (practice, dated_at, id);
      CREATE INDEX document_search_by_update ON document (practice, updated_at, id);

      CREATE TABLE document_period (
        document_id uuid NOT NULL REFERENCES document ON DELETE CASCADE,
        practice text NOT NULL,
        name text NOT NULL,
        starts timestamptz NOT NULL,
        ends timestamptz NOT NULL,
        PRIMARY KEY (document_id, name, starts, ends)
      );
      CREATE INDEX document_period_by_start ON document_period (practice, name, starts);

      -- Its object has the same id. Once a document uses it, both belong to that document's submission.
      CREATE TABLE uploaded_binary (
        id uuid PRIMARY KEY,
        hash bytea NOT NULL UNIQUE,
        practice text NOT NULL,
        sender text NOT NULL,
        uploaded_at timestamptz NOT NULL,
        content_type text NOT NULL,
        size integer NOT NULL,
        submission_id uuid REFERENCES submission ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED,
        document_id uuid,
        attachment integer
      );
      CREATE INDEX uploaded_binary_unused ON uploaded_binary (uploaded_at) WHERE submission_id IS NULL;
      CREATE INDEX uploaded_binary_by_submission ON uploaded_binary (submission_id) WHERE submission_id IS NOT NULL;
    `);
  }
}
