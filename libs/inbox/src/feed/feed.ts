import { Injectable } from '@nestjs/common';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import { Practices } from '@gpdocs/directory';
import { Database } from '@gpdocs/storage';
import { isRecalled, type Status, type StoredDocument } from '../documents/document';
import { DocumentStore } from '../documents/document-store';
import { FeedWatcher } from './feed-watcher';

/** The cursor's version, then a position. */
export const CURSOR = /^1\.\d{1,18}$/;

export interface FeedRequest {
  after?: string;
  limit: number;
  status?: Status[];
  queue?: string;
  /** Seconds. */
  wait: number;
}

@Injectable()
export class Feed {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentStore,
    private readonly practices: Practices,
    private readonly watcher: FeedWatcher,
    private readonly audit: AuditTrail,
  ) {}

  async page(
    actor: Actor,
    ods: string,
    request: FeedRequest,
    abandoned: AbortSignal,
  ): Promise<{ documents: StoredDocument[]; next: string }> {
    const { ods: practice } = await this.practices.get(ods);
    const after = request.after?.slice(2) ?? '0';
    const deadline = Date.now() + request.wait * 1000;

    let documents = await this.select(practice, after, request);
    let seen: bigint | undefined = BigInt(after);
    while (documents.length === 0 && Date.now() < deadline) {
      seen = await this.watcher.advance(practice, seen, deadline, abandoned);
      if (seen === undefined) break;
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
  private async noteRecallsSeen(recalled: StoredDocument[]): Promise<void> {
    if (recalled.length === 0) return;
    await this.database.rows(
      `UPDATE document SET recall_seen = status, recall_seen_at = now()
       WHERE id IN (
         SELECT id FROM document JOIN unnest($1::uuid[], $2::text[]) AS shown (id, status) USING (id, status)
         WHERE recall_seen IS DISTINCT FROM status ORDER BY id FOR UPDATE OF document)`,
      [recalled.map(({ id }) => id), recalled.map(({ status }) => status)],
    );
  }

  private select(practice: string, after: string, { limit, status, queue }: FeedRequest): Promise<StoredDocument[]> {
    // One status is named as such, so that PostgreSQL can read its index in order.
    const only = status?.length === 1 ? status[0] : undefined;
    return this.documents.select(
      this.database,
      `WHERE practice = $1 AND position > $2
         AND ($3::text IS NULL OR status = $3) AND ($4::text[] IS NULL OR status = ANY($4))
         AND ($5::text IS NULL OR queue = $5)
       ORDER BY position LIMIT $6`,
      [practice, after, only, only ? null : status, queue, limit],
    );
  }
}
