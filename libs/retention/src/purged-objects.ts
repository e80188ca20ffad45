import { Injectable } from '@nestjs/common';
import { Database, SealedObjects, type Transaction } from '@gpdocs/storage';

const REMOVALS_AT_ONCE = 16;

/** Rows go first and objects after, with a list between them, so that a purge can be killed at any point. */
@Injectable()
export class PurgedObjects {
  constructor(
    private readonly database: Database,
    private readonly objects: SealedObjects,
  ) {}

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
}
