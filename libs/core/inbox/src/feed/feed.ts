import { Injectable } from '@nestjs/common';
import { Any, Equal, MoreThan, Raw } from 'typeorm';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { Practices } from '@gpdocs/directory';
import { unavailable } from '@gpdocs/fhir';
import { Database } from '@gpdocs/storage';
import { type Document, isRecalled, type Status } from '../documents/document';
import { DocumentsRepository } from '../documents/documents.repository';
import { DocumentTokens } from '../documents/document-tokens';
import { LateIndex } from '../documents/late-index';
import { type Sought, soughtTokens } from '../documents/name-tokens';
import { FeedWatcher } from './feed-watcher';

/** The cursor's version, then a position. */
export const CURSOR = /^1\.\d{1,18}$/;

export interface FeedRequest extends Pick<Sought, 'family' | 'birthDate'> {
  after?: string;
  limit: number;
  status?: Status[];
  queue?: string;
  assignee?: string;
  urgent?: boolean;
  /** Seconds. */
  wait: number;
}

@Injectable()
export class Feed {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly practices: Practices,
    private readonly tokens: DocumentTokens,
    private readonly lateIndex: LateIndex,
    private readonly watcher: FeedWatcher,
    private readonly audit: AuditTrail,
  ) {}

  async page(
    actor: Actor,
    ods: string,
    request: FeedRequest,
    abandoned: AbortSignal,
    /** Throws if the caller has lost its right while it waited. */
    afterWaiting?: () => Promise<void>,
  ): Promise<{ documents: Document[]; next: string }> {
    const { ods: practice } = await this.practices.get(ods);
    if (!(await this.lateIndex.covers(practice, request))) throw stillIndexing();
    const after = request.after?.slice(2) ?? '0';
    const deadline = Date.now() + request.wait * 1000;

    let documents = await this.select(practice, after, request);
    let seen: bigint | undefined = BigInt(after);
    while (documents.length === 0 && Date.now() < deadline) {
      seen = await this.watcher.advance(practice, seen, deadline, abandoned);
      if (seen === undefined) break;
      await afterWaiting?.();
      documents = await this.select(practice, after, request);
    }
    // An empty page discloses nothing, and pollers ask for one every few seconds.
    if (documents.length > 0) {
      await this.audit.record({
        action: 'search',
        actor,
        practice,
        detail: { documents: documents.map(({ id }) => id) },
      });
      await this.noteRecallsSeen(documents.filter(isRecalled));
    }
    return { documents, next: `1.${documents.at(-1)?.position ?? after}` };
  }

  /** Retention keeps a recalled letter until its practice has been told. */
  private async noteRecallsSeen(recalled: Document[]): Promise<void> {
    if (recalled.length === 0) return;
    await this.database.rows(
      `UPDATE document SET recall_seen = status, recall_seen_at = now()
       WHERE id IN (
         SELECT id FROM document JOIN unnest($1::uuid[], $2::text[]) AS shown (id, status) USING (id, status)
         WHERE recall_seen IS DISTINCT FROM status ORDER BY id FOR UPDATE OF document)`,
      [recalled.map(({ id }) => id), recalled.map(({ status }) => status)],
    );
  }

  private select(practice: string, after: string, request: FeedRequest): Promise<Document[]> {
    const { limit, status, queue, urgent, assignee, family, birthDate } = request;
    const { codes } = this.tokens.hashAll(practice, soughtTokens({ family, birthDate }));
    const hasAll = (id: string): string =>
      codes.map((_, n) => `${id} IN (SELECT document_id FROM document_token WHERE code = :code${n})`).join(' AND ');
    // One status is named as such, so that PostgreSQL can read its index in order.
    const states = status && { status: status.length === 1 ? status[0] : Any(status) };
    const where = {
      practice,
      position: MoreThan(after),
      ...states,
      ...(queue !== undefined && { queue }),
      ...(urgent !== undefined && { urgent }),
      ...(assignee !== undefined && { assignee: Equal(this.tokens.assigneeHash(practice, assignee)) }),
      ...(codes.length > 0 && { id: Raw(hasAll, Object.fromEntries(codes.map((code, n) => [`code${n}`, code]))) }),
    };
    return this.documents.findBy(this.database, { where, order: { position: 'ASC' }, take: limit });
  }
}

function stillIndexing(): Error {
  return unavailable("This practice's older letters are still being indexed, so a search by name could miss some.");
}
