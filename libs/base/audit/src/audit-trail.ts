import { randomInt } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { currentCorrelation, OperationalError } from '@gpdocs/platform';
import { Database, prepared, type Transaction, Vault } from '@gpdocs/storage';
import type { AuditEvent } from './audit-event';
import { ChainKey, type ChainRow, CHAINS, detailContext, RECORD_VERSION, type RecordRow } from './chain';

type Head = Pick<ChainRow, 'id' | 'length' | 'link'>;

const HEADS = 'SELECT id, length, link FROM audit_chain';
const TAKE_ANY = prepared(`${HEADS} ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED`);
const APPEND = prepared(`
  WITH head AS (UPDATE audit_chain SET length = $2, link = $14 WHERE id = $1)
  INSERT INTO audit_record
    (chain, seq, version, at, action, outcome, client, person, practice, submission_id, document_id, detail, mac)
  VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)`);

@Injectable()
export class AuditTrail {
  /** The chain that each transaction holds. */
  private readonly heads = new WeakMap<Transaction, Head>();

  constructor(
    private readonly database: Database,
    private readonly vault: Vault,
    private readonly key: ChainKey,
  ) {}

  /** For an event that changes nothing else. Await it before giving out what it records. */
  record(event: AuditEvent): Promise<void> {
    return this.database.transaction((tx) => this.append(tx, event));
  }

  /** Takes a chain early, if one is free. Asked along with other statements, it spares `append` a round trip. */
  async reserve(tx: Transaction): Promise<void> {
    const [free] = await tx.rows<Head>(TAKE_ANY);
    if (free) this.heads.set(tx, free);
  }

  /** Holds a chain until the transaction ends, so call it late. */
  async append(tx: Transaction, ...events: AuditEvent[]): Promise<void> {
    let head = this.heads.get(tx) ?? (await this.takeChain(tx));
    for (const event of events) {
      const row = this.toRow(head, event);
      const mac = this.key.mac(head.link, row);
      head = { id: head.id, length: row.seq, link: this.key.link(head.id, mac) };
      const who = [row.client, row.person, row.practice, row.submission_id, row.document_id];
      const what = [row.chain, row.seq, row.version, row.at, row.action, row.outcome];
      tx.send(APPEND, [...what, ...who, row.detail, mac, head.link]);
    }
    this.heads.set(tx, head);
  }

  private async takeChain(tx: Transaction): Promise<Head> {
    const [free] = await tx.rows<Head>(TAKE_ANY);
    const head = free ?? (await tx.rows<Head>(`${HEADS} WHERE id = $1 FOR UPDATE`, [randomInt(CHAINS)]))[0];
    if (!head) throw new OperationalError('An audit chain is missing: run `gpdocs audit verify`.');
    return head;
  }

  private toRow(head: Head, event: AuditEvent): Omit<RecordRow, 'mac'> {
    const seq = String(BigInt(head.length) + 1n);
    return {
      chain: head.id,
      seq,
      version: RECORD_VERSION,
      at: new Date(),
      action: event.action,
      outcome: event.outcome ?? 'success',
      client: storable(event.actor?.client),
      person: storable(event.actor?.person),
      practice: storable(event.practice),
      submission_id: event.submissionId?.toLowerCase() ?? null,
      document_id: event.documentId?.toLowerCase() ?? null,
      detail: this.vault.seal(detailContext(head.id, seq), { ...currentCorrelation(), ...event.detail }),
    };
  }
}

/** The MAC must cover the text as PostgreSQL will give it back. */
function storable(text: string | null | undefined): string | null {
  return text?.replace(/[\0\p{Surrogate}]/gu, '\uFFFD') ?? null;
}
