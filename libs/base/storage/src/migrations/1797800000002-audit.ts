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
      CREATE INDEX audit_record_by_practice ON audit_record (practice, at, chain, seq) WHERE practice IS NOT NULL;
      CREATE INDEX audit_record_by_document ON audit_record (document_id) WHERE document_id IS NOT NULL;

      -- A function and not a row, so that no grant on tables lets anyone but the owner change it.
      CREATE FUNCTION audit_minimum_age() RETURNS interval LANGUAGE sql AS $$ SELECT interval '365 days' $$;

      -- Anyone can set gpdocs.purging, so it counts only for the owner, as whom purge_audit runs.
      CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN
        IF TG_OP = 'DELETE' AND TG_TABLE_NAME = 'audit_record' AND current_setting('gpdocs.purging', true) = 'on'
          AND current_user = (SELECT pg_get_userbyid(relowner) FROM pg_class WHERE oid = TG_RELID)
        THEN
          RETURN NULL;
        END IF;
        RAISE EXCEPTION 'The audit trail is append-only' USING ERRCODE = 'insufficient_privilege';
      END $$;

      CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_record
        FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change();
      CREATE TRIGGER append_only BEFORE DELETE OR TRUNCATE ON audit_chain
        FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change();

      -- Removes the oldest records of a chain, and raises its floor. False if the floor is no longer after_seq.
      CREATE FUNCTION purge_audit(chain_id integer, after_seq bigint, through_seq bigint, seal bytea)
      RETURNS boolean LANGUAGE plpgsql SECURITY DEFINER AS $$
      BEGIN
        IF NOT has_table_privilege(session_user, 'audit_record', 'INSERT') THEN
          RAISE EXCEPTION 'Only the service may purge the audit trail' USING ERRCODE = 'insufficient_privilege';
        END IF;
        UPDATE audit_chain SET floor_seq = seq, floor_mac = mac, floor_seal = seal FROM audit_record
          WHERE id = chain_id AND floor_seq = after_seq AND chain = chain_id AND seq = through_seq AND seq > after_seq;
        IF NOT FOUND THEN
          RETURN false;
        END IF;
        PERFORM set_config('gpdocs.purging', 'on', true);
        DELETE FROM audit_record
          WHERE chain = chain_id AND seq > after_seq AND seq <= through_seq AND at < now() - audit_minimum_age();
        PERFORM set_config('gpdocs.purging', 'off', true);
        IF EXISTS (SELECT FROM audit_record WHERE chain = chain_id AND seq > after_seq AND seq <= through_seq) THEN
          RAISE EXCEPTION 'These audit records are too recent to purge' USING ERRCODE = 'insufficient_privilege';
        END IF;
        RETURN true;
      END $$;

      -- Or a caller's temporary tables could stand in for the real ones.
      DO $$ BEGIN
        EXECUTE format('ALTER FUNCTION purge_audit SET search_path = %I, pg_temp', current_schema());
        EXECUTE format('ALTER FUNCTION refuse_audit_change SET search_path = %I, pg_temp', current_schema());
      END $$;
    `);
  }
}
