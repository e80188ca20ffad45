import { createHmac } from 'node:crypto';

/** Many chains, so that submissions do not wait in one line. Their number is part of the stored format. */
export const CHAINS = 64;
export const RECORD_VERSION = 1;

export interface ChainRow {
  id: number;
  length: string;
  link: Buffer;
  /** The last record that retention removed: 0 while there is none. */
  floor_seq: string;
  floor_mac: Buffer;
  floor_seal: Buffer;
}

export interface RecordRow {
  chain: number;
  seq: string;
  version: number;
  at: Date;
  action: string;
  outcome: string;
  client: string | null;
  person: string | null;
  practice: string | null;
  submission_id: string | null;
  document_id: string | null;
  detail: Buffer;
  mac: Buffer;
}

export function detailContext(chain: number, seq: string): string {
  return `audit_record/${chain}/${seq}`;
}

/**
 * A record's MAC covers a link, which is derived from the MAC before it. Only the newest link is ever stored,
 * so without the key nobody can drop the last records and wind the chain's head back to match.
 */
export class ChainKey {
  constructor(private readonly secret: Buffer) {}

  link(chain: number, previousMac: Buffer): Buffer {
    return this.sign(['link', chain], previousMac);
  }

  mac(link: Buffer, row: Omit<RecordRow, 'mac'>): Buffer {
    const { chain, seq, version, at, action, outcome, client, person, practice, submission_id, document_id } = row;
    const fields = [chain, seq, version, at, action, outcome, client, person, practice, submission_id, document_id];
    return this.sign(['record', link.toString('hex'), ...fields], row.detail);
  }

  floorSeal(chain: number, seq: string, mac: Buffer): Buffer {
    return this.sign(['floor', chain, seq], mac);
  }

  floorIsSealed({ id, floor_seq, floor_mac, floor_seal }: ChainRow): boolean {
    return this.floorSeal(id, floor_seq, floor_mac).equals(floor_seal);
  }

  /** Whether a record is unchanged, and was the next after the one with this MAC. */
  follows(previousMac: Buffer, row: RecordRow): boolean {
    return this.mac(this.link(row.chain, previousMac), row).equals(row.mac);
  }

  private sign(fields: unknown[], bytes: Buffer): Buffer {
    return createHmac('sha256', this.secret).update(JSON.stringify(fields)).update(bytes).digest();
  }
}
