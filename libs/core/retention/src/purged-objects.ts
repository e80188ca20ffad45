import { Injectable } from '@nestjs/common';
import { OperationalError } from '@gpdocs/platform';
import { Database, MissingObjectError, SealedObjects, type Transaction } from '@gpdocs/storage';

const REMOVALS_AT_ONCE = 16;
const SAMPLE = 8;

// A backup copies the database before the objects, and its rows may still name one that has since become spare.
const RELEASE_SPARE = `
  WITH released AS (DELETE FROM stored_object WHERE spare_since < now() - interval '48 hours' RETURNING id)
  INSERT INTO purged_object SELECT id FROM released`;

/** Rows go first and objects after, with a list between them, so that a purge can be killed at any point. */
@Injectable()
export class PurgedObjects {
  constructor(
    private readonly database: Database,
    private readonly objects: SealedObjects,
  ) {}

  /**
   * Removing from the wrong store succeeds, and would leave the real objects with no row to find them by.
   * The newest are looked for, since a restored backup may list old ones that have rightly gone.
   */
  async expectOwnStore(): Promise<void> {
    const newest = await this.database.rows<{ id: string }>('SELECT id FROM stored_object ORDER BY id DESC LIMIT $1', [
      SAMPLE,
    ]);
    const ids = newest.map(({ id }) => id);
    for (const id of ids) if (await this.exists(id)) return;
    // Another run may have purged them meanwhile.
    if ((await this.database.rows('SELECT FROM stored_object WHERE id = ANY($1)', [ids])).length === 0) return;
    throw new OperationalError(
      "Nothing was purged: the object store holds none of this database's newest objects. " +
        'Give GPDOCS_S3_URL and GPDOCS_S3_BUCKET, or else GPDOCS_DATA_DIR, as the service has them.',
    );
  }

  /** Lists for removal all that these owners have claimed. */
  async release(tx: Transaction, ownerIds: string[]): Promise<void> {
    await tx.rows(
      `WITH released AS (DELETE FROM stored_object WHERE owner_id = ANY($1) RETURNING id)
       INSERT INTO purged_object SELECT id FROM released`,
      [ownerIds],
    );
  }

  /** Gives how many were removed. Two replicas may remove the same one, which is harmless. */
  async remove(stop?: AbortSignal): Promise<number> {
    await this.database.rows(RELEASE_SPARE);
    let removed = 0;
    while (!stop?.aborted) {
      const rows = await this.database.rows<{ id: string }>('SELECT id FROM purged_object ORDER BY id LIMIT $1', [
        REMOVALS_AT_ONCE,
      ]);
      if (rows.length === 0) break;
      const ids = rows.map(({ id }) => id);
      await Promise.all(ids.map((id) => this.objects.remove(id)));
      removed += (await this.database.rows('DELETE FROM purged_object WHERE id = ANY($1) RETURNING 1', [ids])).length;
    }
    return removed;
  }

  private async exists(id: string): Promise<boolean> {
    try {
      await this.objects.check(id);
      return true;
    } catch (error) {
      if (!(error instanceof OperationalError)) throw error;
      // One that is damaged is there all the same.
      return !(error instanceof MissingObjectError);
    }
  }
}
