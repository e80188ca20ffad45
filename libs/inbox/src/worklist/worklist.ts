import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { Database } from '@gpdocs/storage';
import type { Status, StoredDocument } from '../documents/document';
import { DocumentStore } from '../documents/document-store';
import { DocumentTokens } from '../documents/document-tokens';

/** Word for word as in the index `document_worklist`, or PostgreSQL would not use it. */
export const WAITING = "status IN ('new', 'collected')";

const NHS_NUMBER = 'https://fhir.nhs.uk/Id/nhs-number';
const UNCHECKED = 'id IN (SELECT document_id FROM recall_notice WHERE practice = $1 AND checked_at IS NULL)';

const LISTS = {
  waiting: { where: WAITING, key: 'received_at', order: 'ASC' },
  'to-check': { where: UNCHECKED, key: 'received_at', order: 'ASC' },
  accepted: { where: "status = 'accepted' AND decided_at IS NOT NULL", key: 'decided_at', order: 'DESC' },
  rejected: { where: "status = 'rejected' AND decided_at IS NOT NULL", key: 'decided_at', order: 'DESC' },
  recalled: { where: "status IN ('superseded', 'withdrawn') AND position IS NOT NULL", key: 'position', order: 'DESC' },
  all: { where: 'true', key: 'received_at', order: 'DESC' },
};

export type ListName = keyof typeof LISTS;

export interface WorklistFilter {
  list: ListName;
  queue?: string;
  forAction?: boolean;
  receivedBefore?: Date;
  nhsNumber?: string;
}

export interface QueueCount {
  queue: string;
  waiting: number;
  overdue: number;
  oldest: Date;
}

/** A practice's documents in the order in which its staff work. The caller's right to the practice is already checked. */
@Injectable()
export class Worklist {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentStore,
    private readonly tokens: DocumentTokens,
    private readonly audit: AuditTrail,
  ) {}

  /** `after` is a document's id, not an offset: no letter slips between pages while colleagues empty the list. */
  async page(
    actor: Actor,
    practice: string,
    filter: WorklistFilter,
    { after, limit }: { after?: string; limit: number },
  ): Promise<{ documents: StoredDocument[]; more: boolean }> {
    const found = await this.ids(practice, filter, after, limit + 1);
    const ids = found.slice(0, limit);
    if (ids.length > 0 || filter.nhsNumber) {
      const detail = { documents: ids, nhsNumber: filter.nhsNumber };
      await this.audit.record({ action: 'search', actor, practice, detail });
    }
    const clause = 'WHERE id = ANY($1) ORDER BY array_position($1, id)';
    return { documents: await this.documents.select(this.database, clause, [ids]), more: found.length > limit };
  }

  /** The document after this one. From the end it goes round to the start, so that a skipped letter comes up again. */
  async next(practice: string, filter: WorklistFilter, current: string): Promise<string | undefined> {
    const [later] = await this.ids(practice, filter, current, 1);
    const [next] = later ? [later] : await this.ids(practice, filter, undefined, 1);
    return next === current ? undefined : next;
  }

  queues(practice: string, overdueBefore: Date): Promise<QueueCount[]> {
    return this.database.rows<QueueCount>(
      `SELECT queue, count(*)::int AS waiting, count(*) FILTER (WHERE received_at < $2)::int AS overdue,
         min(received_at) AS oldest
       FROM document WHERE practice = $1 AND ${WAITING} GROUP BY queue`,
      [practice, overdueBefore],
    );
  }

  async statusOf(practice: string, id: string): Promise<Status | undefined> {
    const sql = 'SELECT status FROM document WHERE practice = $1 AND id = $2';
    return (await this.database.rows<{ status: Status }>(sql, [practice, id]))[0]?.status;
  }

  private async ids(practice: string, filter: WorklistFilter, after: string | undefined, limit: number) {
    const { where, key, order } = LISTS[filter.list];
    const values: unknown[] = [practice];
    const bind = (value: unknown): string => `$${values.push(value)}`;
    const conditions = ['practice = $1', where];
    if (filter.queue !== undefined) conditions.push(`queue = ${bind(filter.queue)}`);
    if (filter.forAction !== undefined) conditions.push(`for_action = ${bind(filter.forAction)}`);
    if (filter.receivedBefore) conditions.push(`received_at < ${bind(filter.receivedBefore)}`);
    if (filter.nhsNumber !== undefined) {
      const code = bind(this.tokens.codeHash(practice, 'patient', filter.nhsNumber));
      const system = bind(this.tokens.systemHash(practice, 'patient', NHS_NUMBER));
      conditions.push(`id IN (SELECT document_id FROM document_token WHERE code = ${code} AND system = ${system})`);
    }
    if (after !== undefined) {
      const place = `SELECT ${key}, id FROM document WHERE practice = $1 AND id = ${bind(after)}`;
      conditions.push(`(${key}, id) ${order === 'ASC' ? '>' : '<'} (${place})`);
    }
    const rows = await this.database.rows<{ id: string }>(
      `SELECT id FROM document WHERE ${conditions.join(' AND ')} ORDER BY ${key} ${order}, id ${order} LIMIT ${bind(limit)}`,
      values,
    );
    return rows.map(({ id }) => id);
  }
}
