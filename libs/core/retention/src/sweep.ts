import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { isUuid, log, OperationalError } from '@gpdocs/platform';
import { Database, objectFolder, ObjectStore, SealedObjects } from '@gpdocs/storage';

const BATCH = 1000;

/*
 * "No commit claimed it" is only as good as the database's memory, and one restored from a backup has forgotten
 * letters whose objects are then their only copy. So an hour is swept only if one incarnation of the database lived
 * through it. Every kind of restore starts a server, or makes the database or its tables anew.
 */
const INCARNATION = `concat_ws('/', extract(epoch FROM pg_postmaster_start_time()),
  (SELECT oid FROM pg_database WHERE datname = current_database()), pg_relation_filenode('stored_object'))`;

// A span starts with a whole hour, some minutes on in case a replica's clock is ahead.
const EXTEND_SPAN = `
  INSERT INTO sweep_span (incarnation, next_hour, seen_at)
  VALUES (${INCARNATION}, date_trunc('hour', now() + interval '70 minutes', 'UTC'), now())
  ON CONFLICT (incarnation) DO UPDATE SET seen_at = now()`;

/** The database saw the hour, and the one after it, in which its last commits fell. */
const LIVED_THROUGH = `next_hour + interval '2 hours' <= seen_at`;
const PAST_GRACE = `next_hour + interval '49 hours' <= now()`;

export interface SweepResult {
  removed: number;
  /** Unclaimed, but perhaps another database's. */
  left: number;
}

/** Removes the objects that no commit claimed. Wherever there is doubt, it leaves them. */
@Injectable()
export class Sweep {
  constructor(
    private readonly database: Database,
    private readonly store: ObjectStore,
    private readonly objects: SealedObjects,
    private readonly audit: AuditTrail,
  ) {}

  async run(actor: Actor, stop?: AbortSignal): Promise<SweepResult> {
    const total = { removed: 0, left: 0 };
    await this.database.rows(EXTEND_SPAN);
    while (!stop?.aborted) {
      const [span] = await this.database.rows<{ incarnation: string; next_hour: Date }>(
        `SELECT * FROM sweep_span WHERE ${LIVED_THROUGH} AND ${PAST_GRACE} ORDER BY next_hour LIMIT 1`,
      );
      if (!span) break;
      const { removed, left } = await this.sweepFolder(actor, objectFolder(span.next_hour));
      total.removed += removed;
      total.left += left;
      await this.database.rows(
        `UPDATE sweep_span SET next_hour = next_hour + interval '1 hour' WHERE incarnation = $1 AND next_hour = $2`,
        [span.incarnation, span.next_hour],
      );
    }
    await this.database.rows(`DELETE FROM sweep_span WHERE incarnation <> ${INCARNATION} AND NOT ${LIVED_THROUGH}`);
    return total;
  }

  private async sweepFolder(actor: Actor, folder: string): Promise<SweepResult> {
    let listed = 0;
    const unclaimed: string[] = [];
    for await (const ids of this.idsIn(folder)) {
      listed += ids.length;
      const rows = await this.database.rows<{ id: string }>(
        `SELECT id FROM unnest($1::uuid[]) AS listed (id) WHERE NOT EXISTS (SELECT FROM stored_object WHERE id = listed.id)`,
        [ids],
      );
      unclaimed.push(...rows.map(({ id }) => id));
    }
    // A copy of the database, left running beside the real one, has its keys but none of its new letters.
    const doomed: string[] = [];
    for (const id of 2 * unclaimed.length <= listed ? unclaimed : []) if (await this.isOurs(id)) doomed.push(id);

    const left = unclaimed.length - doomed.length;
    if (left > 0) log.warn({ folder, left }, 'unclaimed objects left, as they may belong to another database');
    if (doomed.length > 0) await this.audit.record({ action: 'purge-objects', actor, detail: { objects: doomed } });
    for (const id of doomed) await this.objects.remove(id);
    return { removed: doomed.length, left };
  }

  private async *idsIn(folder: string): AsyncGenerator<string[]> {
    const ids: string[] = [];
    for await (const key of this.store.list(folder)) {
      const id = key.slice(folder.length);
      if (isUuid(id)) ids.push(id);
      if (ids.length === BATCH) yield ids.splice(0);
    }
    yield ids;
  }

  /** Each database makes its own data keys, so another's objects do not open. */
  private async isOurs(id: string): Promise<boolean> {
    try {
      await this.objects.check(id);
      return true;
    } catch (error) {
      if (error instanceof OperationalError) return false;
      throw error;
    }
  }
}
