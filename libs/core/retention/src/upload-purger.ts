import { Injectable } from '@nestjs/common';
import { type Actor, type AuditEvent, AuditTrail } from '@gpdocs/audit';
import { Database, type Transaction } from '@gpdocs/storage';
import { PurgedObjects } from './purged-objects';

const BATCH = 100;

/** For Binaries that no document has pointed at. One that is in use goes with its submission. */
@Injectable()
export class UploadPurger {
  constructor(
    private readonly database: Database,
    private readonly objects: PurgedObjects,
    private readonly audit: AuditTrail,
  ) {}

  async purge(actor: Actor, cutoff: Date, stop?: AbortSignal): Promise<number> {
    let total = 0;
    for (let count = BATCH; count === BATCH && !stop?.aborted; total += count) {
      count = await this.database.transaction((tx) => this.purgeBatch(tx, actor, cutoff));
    }
    return total;
  }

  private async purgeBatch(tx: Transaction, actor: Actor, cutoff: Date): Promise<number> {
    const rows = await tx.rows<{ id: string; practice: string; sender: string }>(
      `DELETE FROM uploaded_binary WHERE id IN (
         SELECT id FROM uploaded_binary WHERE submission_id IS NULL AND uploaded_at < $1 LIMIT $2 FOR UPDATE SKIP LOCKED
       ) RETURNING id, practice, sender`,
      [cutoff, BATCH],
    );
    if (rows.length === 0) return 0;
    await this.objects.release(
      tx,
      rows.map(({ id }) => id),
    );
    const events = rows.map(({ id, practice, sender }): AuditEvent => ({
      action: 'purge',
      actor,
      practice,
      detail: { upload: id, sender },
    }));
    await this.audit.append(tx, ...events);
    return rows.length;
  }
}
