import { Injectable } from '@nestjs/common';
import { Database } from '@gpdocs/storage';
import { ChainKey, type ChainRow, CHAINS, type RecordRow } from './chain';

const BATCH = 2000;

export interface Verdict {
  records: number;
  /** Empty when the trail is whole. */
  faults: string[];
}

@Injectable()
export class AuditVerifier {
  constructor(
    private readonly database: Database,
    private readonly key: ChainKey,
  ) {}

  async verify(): Promise<Verdict> {
    const verdict: Verdict = { records: 0, faults: [] };
    for (let chain = 0; chain < CHAINS; chain++) {
      const { records, faults } = await this.verifyChain(chain);
      verdict.records += records;
      verdict.faults = verdict.faults.concat(faults.map((fault) => `Chain ${chain}: ${fault}.`));
    }
    const strays = await this.database.rows('SELECT FROM audit_record WHERE chain < 0 OR chain >= $1 LIMIT 1', [
      CHAINS,
    ]);
    if (strays.length > 0) verdict.faults.push('Some records belong to no chain.');
    return verdict;
  }

  private verifyChain(id: number): Promise<Verdict> {
    return this.database.transaction(async (tx) => {
      // One snapshot, so that the service can go on appending and purging.
      await tx.rows('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY');
      const [chain] = await tx.rows<ChainRow>('SELECT * FROM audit_chain WHERE id = $1', [id]);
      if (!chain) return { records: 0, faults: ['its head has been removed'] };

      const faults: string[] = [];
      if (!this.key.floorIsSealed(chain)) {
        faults.push('its starting point has been changed');
      }
      let last = { seq: chain.floor_seq, mac: chain.floor_mac };
      let records = 0;
      await tx.rows('DECLARE records CURSOR FOR SELECT * FROM audit_record WHERE chain = $1 ORDER BY seq', [id]);
      for (let rows; (rows = await tx.rows<RecordRow>(`FETCH ${BATCH} FROM records`)).length > 0;) {
        for (const row of rows) {
          if (BigInt(row.seq) !== BigInt(last.seq) + 1n) {
            faults.push(`record ${row.seq} follows record ${last.seq}, so records have been removed or added`);
          } else if (!this.key.follows(last.mac, row)) {
            faults.push(`record ${row.seq} has been changed, or follows a change`);
          }
          last = row;
        }
        records += rows.length;
      }
      if (last.seq !== chain.length || !this.key.link(id, last.mac).equals(chain.link)) {
        faults.push(`its head does not follow record ${last.seq}, so later records have been removed`);
      }
      return { records, faults };
    });
  }
}
