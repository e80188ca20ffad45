import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

export class Audit1797800000002 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE audit_chain (
        id smallint PRIMARY KEY,
        length bigint NOT NULL,
        link bytea NOT NULL,
        floor_seq bigint NOT NULL,
        floor_mac bytea NOT NULL,
        floor_seal bytea NOT NULL
      ) WITH (fillfactor = 20);

      CREATE TABLE audit_record (
        chain smallint NOT NULL,
        seq bigint NOT NULL,
        version smallint NOT NULL,
        at timestamptz(3) NOT NULL,
        action text NOT NULL,
        outcome text NOT NULL,
        client text,
        person text,
        practice text,
        submission_id uuid,
        document_id uuid,
        detail bytea NOT NULL,
        mac bytea NOT NULL,
        PRIMARY KEY (chain, seq)
      );
      CREATE INDEX audit_record_by_time ON audit_record (at, chain, seq);

      CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN
        RAISE EXCEPTION 'The audit trail is append-only' USING ERRCODE = 'insufficient_privilege';
      END $$;
      CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_record
        FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change();
      CREATE TRIGGER append_only BEFORE DELETE OR TRUNCATE ON audit_chain
        FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change();
    `);
  }
}
