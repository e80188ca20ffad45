import type { QueryRunner } from 'typeorm';
import { ForwardMigration } from '../database/forward-migration';

/** Every bytea here is sealed or a keyed hash: see docs/internals/storage.md. */
export class Inbox1797800000001 extends ForwardMigration {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE data_key (
        id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        purpose text NOT NULL UNIQUE,
        wrapped_by text NOT NULL,
        wrapped bytea NOT NULL,
        created_at timestamptz NOT NULL DEFAULT now()
      );

      CREATE TABLE practice (
        ods text PRIMARY KEY,
        name text NOT NULL,
        active boolean NOT NULL,
        routes jsonb NOT NULL,
        forward bytea
      );

      CREATE TABLE sender (
        client text PRIMARY KEY,
        name text NOT NULL,
        responses bytea
      );

      -- Unlogged, so that counting a request never waits for the disk. A crash forgets one minute's counts.
      CREATE UNLOGGED TABLE rate_window (
        client text PRIMARY KEY,
        ends_at timestamptz NOT NULL,
        used integer NOT NULL
      ) WITH (fillfactor = 20);

      CREATE TABLE submission (
        id uuid PRIMARY KEY,
        received_at timestamptz NOT NULL,
        sender text NOT NULL,
        practice text,
        channel text NOT NULL,
        status text NOT NULL CHECK (status IN ('queued', 'stored', 'refused')),
        document_ids uuid[] NOT NULL,
        details bytea NOT NULL
      );
      CREATE INDEX submission_by_sender ON submission (sender, id);
      CREATE INDEX submission_not_stored ON submission (sender, status, id) WHERE status <> 'stored';

      CREATE TABLE stored_object (
        id uuid PRIMARY KEY,
        owner_id uuid NOT NULL
      );
      CREATE INDEX stored_object_by_owner ON stored_object (owner_id);

      CREATE TABLE repeat_key (
        hash bytea PRIMARY KEY,
        content bytea NOT NULL,
        submission_id uuid NOT NULL,
        document_id uuid
      );
      CREATE INDEX repeat_key_by_submission ON repeat_key (submission_id);

      CREATE TABLE document (
        id uuid PRIMARY KEY,
        submission_id uuid NOT NULL,
        practice text NOT NULL,
        sender text NOT NULL,
        position bigint,
        received_at timestamptz NOT NULL,
        updated_at timestamptz NOT NULL,
        dated_at timestamptz NOT NULL,
        decided_at timestamptz,
        status text NOT NULL
          CHECK (status IN ('new', 'collected', 'accepted', 'rejected', 'superseded', 'withdrawn')),
        queue text NOT NULL,
        for_action boolean NOT NULL,
        replaces uuid,
        replaced_by uuid,
        -- The recall, superseded or withdrawn, that the practice was last shown.
        recall_seen text,
        recall_seen_at timestamptz,
        details bytea NOT NULL,
        history bytea NOT NULL
      );
      CREATE INDEX document_feed ON document (practice, position) WHERE position IS NOT NULL;
      CREATE INDEX document_feed_by_status ON document (practice, status, position) WHERE position IS NOT NULL;
      CREATE INDEX document_feed_by_queue ON document (practice, queue, position) WHERE position IS NOT NULL;

      CREATE TABLE document_token (
        document_id uuid NOT NULL,
        code bytea NOT NULL,
        system bytea NOT NULL,
        PRIMARY KEY (document_id, code, system)
      );
      CREATE INDEX document_token_by_code ON document_token (code, document_id);

      -- The newest documents that have each code. Every letter asks, and planning costs ten times what running does.
      -- So the plan is kept, and must not suit only a table that is still small.
      CREATE FUNCTION documents_by_code(names text[], codes bytea[], most integer)
      RETURNS TABLE (name text, id uuid, status text) LANGUAGE plpgsql STABLE
      SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
      BEGIN
        RETURN QUERY
          SELECT wanted.name, found.document_id,
            (SELECT document.status FROM document WHERE document.id = found.document_id)
          FROM unnest(names, codes) AS wanted (name, code), LATERAL (
            SELECT document_id FROM document_token WHERE code = wanted.code ORDER BY document_id DESC LIMIT most
          ) AS found;
      END $$;

      -- A document takes its place in the feed while its transaction commits, under a lock on the practice that
      -- lasts until the commit shows. So places appear in order, and a cursor can never pass one still to come.
      -- They follow the clock, so that cursors stay good after a restore from backup too.
      -- The function's plans are kept, so they must not suit only a table that is still small.
      CREATE FUNCTION join_feed() RETURNS trigger LANGUAGE plpgsql SET enable_seqscan = off AS $$
      BEGIN
        PERFORM pg_advisory_xact_lock(1, hashtext(NEW.practice));
        UPDATE document
          SET position = greatest(
            (SELECT max(position) + 1 FROM document WHERE practice = NEW.practice),
            (extract(epoch FROM clock_timestamp()) * 1000000)::bigint)
          WHERE id = NEW.id AND position IS NULL;
        RETURN NULL;
      END $$;
      CREATE CONSTRAINT TRIGGER join_feed AFTER INSERT OR UPDATE OF position ON document
        DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (NEW.position IS NULL) EXECUTE FUNCTION join_feed();
    `);
  }
}
