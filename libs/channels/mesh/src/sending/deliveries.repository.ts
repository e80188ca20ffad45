import { Injectable } from '@nestjs/common';
import { Any, ArrayContains, type FindOptionsWhere } from 'typeorm';
import { v5 } from 'uuid';
import type { Delivery } from '@gpdocs/inbox';
import { isUuid } from '@gpdocs/platform';
import { entity, type Sql, type Transaction } from '@gpdocs/storage';

/** Stands in `addressed` where MESH was left to find the mailbox. */
export const ANY_MAILBOX = '*';

/** One message to a practice's system: a letter, or its withdrawal. */
export interface DeliveryRow extends Pick<Delivery, 'state' | 'code'> {
  /** Its `MessageHeader.id`, and its local id in MESH. */
  id: string;
  documentId: string;
  withdraws: boolean;
  /** The message that it replaces or withdraws. */
  follows: string | null;
  /** The first message of all the letter's versions. */
  line: string;
  /** Why it has failed, in our own words. */
  reason: string | null;
  /** The job that is to send it, which may be a dead letter. Any other job for it is stale. */
  jobId: string | null;
  changedAt: Date;
  queuedAt: Date;
  overdue: boolean;
  /** Counted beforehand, as MESH may take a message and its reply be lost. */
  sends: number;
  addressed: string[];
  /** MESH's ids for it, the latest last. */
  meshIds: string[];
  /** The responses so far, each as its code and a hash of its id. */
  heard: string[];
  /** Sealed. It is written once, so that every attempt sends the same bytes. */
  message: Buffer | null;
}

const DeliveryEntity = entity<DeliveryRow>('mesh_delivery', {
  id: 'uuid',
  documentId: 'uuid',
  withdraws: 'boolean',
  follows: 'uuid',
  line: 'uuid',
  state: 'text',
  code: 'text',
  reason: 'text',
  jobId: 'uuid',
  changedAt: 'timestamptz',
  queuedAt: 'timestamptz',
  overdue: 'boolean',
  sends: 'integer',
  addressed: 'text[]',
  meshIds: 'text[]',
  heard: 'text[]',
  message: 'bytea',
});

export function deliveryId(documentId: string, withdraws: boolean): string {
  return v5(withdraws ? 'withdrawal message' : 'message', documentId);
}

/** Rows of `mesh_delivery`. Whoever changes a row's state holds the lock on its document. */
@Injectable()
export class DeliveriesRepository {
  async find(sql: Sql, id: string | null | undefined): Promise<DeliveryRow | undefined> {
    return (await this.findAll(sql, [id ?? '']))[0];
  }

  async findAll(sql: Sql, ids: string[]): Promise<DeliveryRow[]> {
    const uuids = ids.filter(isUuid);
    return uuids.length > 0 ? this.findBy(sql, { id: Any(uuids) }) : [];
  }

  async findByMeshId(sql: Sql, meshId: string): Promise<DeliveryRow | undefined> {
    return (await this.findBy(sql, { meshIds: ArrayContains([meshId]) }))[0];
  }

  findBy(sql: Sql, where: FindOptionsWhere<DeliveryRow>, take?: number): Promise<DeliveryRow[]> {
    return sql.use(({ manager }) => manager.find(DeliveryEntity, { where, take }));
  }

  async insert(tx: Transaction, row: DeliveryRow): Promise<void> {
    await tx.manager.insert(DeliveryEntity, row);
  }

  async update(tx: Transaction, id: string, change: Partial<DeliveryRow>): Promise<void> {
    await tx.manager.update(DeliveryEntity, { id }, change);
  }

  async remove(tx: Transaction, id: string): Promise<void> {
    await tx.manager.delete(DeliveryEntity, { id });
  }

  /** Whether this transaction wrote it, and no later version follows it. */
  async isNewAndLast(tx: Transaction, { id, line }: DeliveryRow): Promise<boolean> {
    const rows = await tx.rows(
      `SELECT FROM mesh_delivery WHERE id = $1 AND created_at = now()
         AND NOT EXISTS (SELECT FROM mesh_delivery WHERE line = $2 AND follows = $1)`,
      [id, line],
    );
    return rows.length > 0;
  }

  /** Gives the message that stands, which is the first that was ever offered. */
  async beginSend(sql: Sql, id: string, mailbox: string, message: Buffer): Promise<Buffer> {
    const [row] = await sql.rows<{ message: Buffer }>(
      `UPDATE mesh_delivery
       SET sends = sends + 1, addressed = array_remove(addressed, $2) || $2::text, message = coalesce(message, $3)
       WHERE id = $1 RETURNING message`,
      [id, mailbox, message],
    );
    return row?.message ?? message;
  }

  /** Those that are under way, or have failed and wait for an operator. */
  countOpen(sql: Sql): Promise<{ state: string; count: number }[]> {
    return sql.rows(`
      SELECT CASE WHEN overdue AND state <> 'failed' THEN 'overdue' ELSE state END AS state, count(*)::integer
      FROM mesh_delivery WHERE state <> 'delivered' AND (state <> 'failed' OR job_id IS NOT NULL) GROUP BY 1`);
  }
}
