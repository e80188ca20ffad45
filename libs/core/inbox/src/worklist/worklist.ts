import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { Database } from '@gpdocs/storage';
import type { Document } from '../documents/document';
import { DocumentTokens } from '../documents/document-tokens';
import { DocumentsRepository } from '../documents/documents.repository';
import { fingerprint, type Sought, soughtTokens } from '../documents/name-tokens';
import { idBefore } from '../id-bounds';

/** Word for word as in the index `document_worklist`, or PostgreSQL would not use it. */
export const WAITING = "status IN ('new', 'collected')";

const JUST_ARRIVED_MS = 15 * 60_000;

const UNCHECKED = 'id IN (SELECT document_id FROM recall_notice WHERE practice = $1 AND checked_at IS NULL)';

const LISTS = {
  waiting: { where: WAITING, key: 'NOT urgent, received_at', order: 'ASC' },
  'to-check': { where: UNCHECKED, key: 'received_at', order: 'ASC' },
  accepted: { where: "status = 'accepted' AND decided_at IS NOT NULL", key: 'decided_at', order: 'DESC' },
  rejected: { where: "status = 'rejected' AND decided_at IS NOT NULL", key: 'decided_at', order: 'DESC' },
  recalled: { where: "status IN ('superseded', 'withdrawn') AND position IS NOT NULL", key: 'position', order: 'DESC' },
  all: { where: 'true', key: 'received_at', order: 'DESC' },
};

export type ListName = keyof typeof LISTS;

export interface WorklistFilter extends Sought {
  list: ListName;
  queue?: string;
  forAction?: boolean;
  urgent?: boolean;
  unread?: boolean;
  /** Any of these. */
  assignees?: string[];
  unassigned?: boolean;
  receivedFrom?: Date;
  receivedBefore?: Date;
}

export interface QueueCount {
  queue: string;
  waiting: number;
  overdue: number;
  urgent: number;
  oldest: Date;
}

/** A practice's documents in the order in which its staff work. The caller's right to the practice is already checked. */
@Injectable()
export class Worklist {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly tokens: DocumentTokens,
    private readonly audit: AuditTrail,
  ) {}

  /** `after` is a document's id, not an offset: no letter slips between pages while colleagues empty the list. */
  async page(
    actor: Actor,
    practice: string,
    filter: WorklistFilter,
    { after, limit }: { after?: string; limit: number },
  ): Promise<{ documents: Document[]; more: boolean }> {
    const found = await this.ids(practice, filter, after, limit + 1);
    const ids = found.slice(0, limit);
    if (ids.length > 0 || filter.list === 'all') {
      const { nhsNumber, family, birthDate } = filter;
      const detail = { documents: ids, nhsNumber, family, birthDate };
      await this.audit.record({ action: 'search', actor, practice, detail });
    }
    const clause = 'WHERE id = ANY($1) ORDER BY array_position($1, id)';
    return { documents: await this.documents.select(this.database, clause, [ids]), more: found.length > limit };
  }

  /** The documents after this one. From the end it goes round to the start, so that a skipped letter comes up again. */
  async following(
    practice: string,
    filter: WorklistFilter,
    current: string | undefined,
    most: number,
  ): Promise<string[]> {
    // An urgent letter may have come since the reader left the urgent ones behind.
    const isRoutine = current && filter.list === 'waiting' && !(await this.find(practice, current))?.urgent;
    const urgent = isRoutine
      ? await this.ids(
          practice,
          { ...filter, urgent: true, unread: true, receivedFrom: new Date(Date.now() - JUST_ARRIVED_MS) },
          undefined,
          most,
        )
      : [];
    const later = await this.ids(practice, filter, current, most);
    const earlier = current && later.length < most ? await this.ids(practice, filter, undefined, most) : [];
    return [...new Set([...urgent, ...later, ...earlier])].filter((id) => id !== current);
  }

  /** Others with the same content for the same patient. */
  async copiesOf({ id, practice, details }: Document): Promise<string[]> {
    const copies = await this.tokens.find(this.database, practice, [fingerprint(details)], 6);
    return copies.filter((copy) => copy.id !== id && copy.status !== 'withdrawn').map((copy) => copy.id);
  }

  async countAssigned(practice: string, assignees: string[]): Promise<number> {
    const sql = `SELECT count(*)::int AS count FROM document WHERE practice = $1 AND assignee = ANY($2) AND ${WAITING}`;
    const hashes = assignees.map((assignee) => this.tokens.assigneeHash(practice, assignee));
    return (await this.database.rows<{ count: number }>(sql, [practice, hashes]))[0]?.count ?? 0;
  }

  /** The people and teams that waiting letters are assigned to. */
  async assignees(practice: string): Promise<string[]> {
    const oneEach = `WHERE id IN (SELECT DISTINCT ON (assignee) id FROM document
      WHERE practice = $1 AND ${WAITING} AND assignee IS NOT NULL LIMIT 100)`;
    return (await this.documents.select(this.database, oneEach, [practice])).flatMap(({ work }) => work.assignee ?? []);
  }

  queues(practice: string, overdueBefore: Date): Promise<QueueCount[]> {
    return this.database.rows<QueueCount>(
      `SELECT queue, count(*)::int AS waiting, count(*) FILTER (WHERE received_at < $2)::int AS overdue,
         count(*) FILTER (WHERE urgent)::int AS urgent, min(received_at) AS oldest
       FROM document WHERE practice = $1 AND ${WAITING} GROUP BY queue`,
      [practice, overdueBefore],
    );
  }

  /** It is not audited, so the caller must show nothing of its patient. */
  async find(practice: string, id: string): Promise<Document | undefined> {
    const document = await this.documents.find(this.database, id);
    return document?.practice === practice ? document : undefined;
  }

  private async ids(practice: string, filter: WorklistFilter, after: string | undefined, limit: number) {
    const values: unknown[] = [practice];
    const bind = (value: unknown): string => `$${values.push(value)}`;
    const { where, key, order } = LISTS[filter.list];
    const conditions = ['practice = $1', where];
    if (filter.queue !== undefined) conditions.push(`queue = ${bind(filter.queue)}`);
    if (filter.forAction !== undefined) conditions.push(`for_action = ${bind(filter.forAction)}`);
    if (filter.urgent) conditions.push('(NOT urgent) = false');
    if (filter.unassigned) conditions.push('assignee IS NULL');
    if (filter.unread) conditions.push("status = 'new'");
    if (filter.receivedFrom) conditions.push(`received_at >= ${bind(filter.receivedFrom)}`);
    if (filter.receivedBefore) conditions.push(`received_at < ${bind(filter.receivedBefore)}`);
    const assignees = filter.assignees?.map((assignee) => this.tokens.assigneeHash(practice, assignee));
    if (assignees) conditions.push(`assignee = ANY(${bind(assignees)})`);

    const { codes, systems } = this.tokens.hashAll(practice, soughtTokens(filter));
    const since =
      filter.receivedFrom && codes.length > 0 ? `AND document_id >= ${bind(idBefore(filter.receivedFrom))}` : '';
    const tokens = codes.map((code, n) => `code = ${bind(code)} AND system = ${bind(systems[n])} ${since}`);
    // A search walks its first token's index, which is in the order of the ids, and stops when the page is full.
    // With a last date it keeps the order of arrival, so that it need not walk back through all that came since.
    const first = filter.receivedBefore ? undefined : tokens.shift();
    conditions.push(...tokens.map((token) => `id IN (SELECT document_id FROM document_token WHERE ${token})`));
    const source = first ? `document JOIN document_token ON document_id = id AND ${first}` : 'document';
    const columns = first ? ['document_id'] : [...key.split(', '), 'id'];
    if (after !== undefined) {
      const place = `SELECT ${first ? 'id' : columns.join()} FROM document WHERE practice = $1 AND id = ${bind(after)}`;
      conditions.push(`(${columns.join()}) ${order === 'ASC' ? '>' : '<'} (${place})`);
    }
    // PostgreSQL takes every name for rare, so it would fetch all that fit and sort them, unless it cannot see the limit.
    const most = first ? `(SELECT ${bind(limit)}::int)` : bind(limit);
    const rows = await this.database.rows<{ id: string }>(
      `SELECT id FROM ${source} WHERE ${conditions.join(' AND ')}
       ORDER BY ${columns.map((column) => `${column} ${order}`).join()} LIMIT ${most}`,
      values,
    );
    return rows.map(({ id }) => id);
  }
}
