import { Injectable } from '@nestjs/common';
import { Database, type Transaction } from '@gpdocs/storage';
import type { Actor } from './audit-event';
import { AuditTrail } from './audit-trail';
import { ChainKey, type ChainRow, type RecordRow } from './chain';

const BATCH = 1000;

export interface AuditPurge {
  records: number;
  /** Chains that have been tampered with. Purging stops short of the fault, which stays for `audit verify` to show. */
  faults: string[];
}

// The database's minimum age wins over a shorter setting.
const CUTOFF = `now() - greatest(make_interval(days => $1), audit_minimum_age())`;

/** Takes old records off the start of each chain, and seals the new start. */
@Injectable()
export class AuditPurger {
  constructor(
    private readonly database: Database,
    private readonly key: ChainKey,
    private readonly trail: AuditTrail,
  ) {}

  async purge(actor: Actor, days: number, stop?: AbortSignal): Promise<AuditPurge> {
    const result: AuditPurge = { records: 0, faults: [] };
    const due = await this.database.rows<{ id: number; cutoff: Date }>(
      `SELECT id, ${CUTOFF} AS cutoff FROM audit_chain
       WHERE (SELECT at FROM audit_record WHERE chain = id ORDER BY seq LIMIT 1) < ${CUTOFF} ORDER BY id`,
      [days],
    );
    for (const { id, cutoff } of due) {
      for (let more = true; more && !stop?.aborted;) {
        const batch = await this.database.transaction((tx) => this.purgeBatch(tx, actor, id, cutoff));
        result.records += batch.records;
        result.faults.push(...batch.faults);
        more = batch.records === BATCH;
      }
    }
    return result;
  }

  private async purgeBatch(tx: Transaction, actor: Actor, id: number, cutoff: Date): Promise<AuditPurge> {
    // Appends pass over a chain that is held, so nobody waits for this.
    const [chain] = await tx.rows<ChainRow>('SELECT * FROM audit_chain WHERE id = $1 FOR UPDATE', [id]);
    const broken = (after: string): string[] => [`Audit chain ${id} is broken after record ${after}, and is kept.`];
    if (!chain || !this.key.floorIsSealed(chain)) return { records: 0, faults: broken(chain?.floor_seq ?? '0') };

    const rows = await tx.rows<RecordRow>('SELECT * FROM audit_record WHERE chain = $1 ORDER BY seq LIMIT $2', [
      id,
      BATCH,
    ]);
    const result: AuditPurge = { records: 0, faults: [] };
    let last = { seq: chain.floor_seq, mac: chain.floor_mac };
    for (const row of rows) {
      if (row.at >= cutoff) break;
      // A new seal over records that were not checked would hide whatever had been done to them.
      if (!this.key.follows(last.mac, row)) {
        result.faults = broken(last.seq);
        break;
      }
      last = row;
      result.records++;
    }
    if (result.records === 0) return result;

    const seal = this.key.floorSeal(id, last.seq, last.mac);
    await tx.rows('SELECT purge_audit($1, $2, $3, $4)', [id, chain.floor_seq, last.seq, seal]);
    const detail = { chain: id, through: last.seq, records: result.records, before: cutoff };
    await this.trail.append(tx, { action: 'purge-audit', actor, detail });
    return result;
  }
}
