import { Injectable } from '@nestjs/common';
import { type AuditAction, AuditTrail } from '@gpdocs/audit';
import { conflict } from '@gpdocs/fhir';
import { Database } from '@gpdocs/storage';
import type { Document } from '../documents/document';
import { DocumentsRepository } from '../documents/documents.repository';
import { documentEvent, type DocumentRequest, Inbox, noSuchDocument, who } from '../documents/inbox';
import type { Triage } from './work';

const [MOST_COMMENTS, CHANGES_KEPT, READERS_KEPT] = [500, 200, 20];

/** How staff pass a letter between them. None of it goes through the lifecycle, so no sender can hear of it. */
@Injectable()
export class Teamwork {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly inbox: Inbox,
    private readonly audit: AuditTrail,
  ) {}

  triage(request: DocumentRequest, wanted: Triage): Promise<Document> {
    return this.edit(request, 'triage', { ...wanted }, (document) => {
      const { work } = document;
      const assignee = wanted.assignee === undefined ? (work.assignee ?? null) : (wanted.assignee?.trim() ?? null);
      const [queue, urgent] = [wanted.queue?.trim() ?? document.queue, wanted.urgent ?? document.urgent];
      const change: Triage = {
        ...(assignee !== (work.assignee ?? null) && { assignee }),
        ...(queue !== document.queue && { queue }),
        ...(urgent !== document.urgent && { urgent }),
      };
      if (Object.keys(change).length === 0) return document;
      const changes = [...(work.changes ?? []), { ...change, ...stamp(request) }].slice(-CHANGES_KEPT);
      const firstQueue = work.firstQueue ?? document.queue;
      return { ...document, queue, urgent, work: { ...work, assignee, changes, firstQueue } };
    });
  }

  comment(request: DocumentRequest, text: string): Promise<Document> {
    return this.edit(request, 'comment', { text }, (document) => {
      const { comments = [] } = document.work;
      if (comments.length >= MOST_COMMENTS) throw conflict(`A document can have at most ${MOST_COMMENTS} comments.`);
      return { ...document, work: { ...document.work, comments: [...comments, { ...stamp(request), text }] } };
    });
  }

  /** Records that a reader has chosen to open a restricted letter. */
  reveal(request: DocumentRequest, reader: string): Promise<Document> {
    return this.edit(request, 'open-restricted', {}, (document) => {
      const revealedTo = [...(document.work.revealedTo ?? []), reader].slice(-READERS_KEPT);
      return { ...document, work: { ...document.work, revealedTo } };
    });
  }

  private async edit(
    request: DocumentRequest,
    action: AuditAction,
    detail: object,
    change: (document: Document) => Document,
  ): Promise<Document> {
    const { id } = await this.inbox.find(request);
    return this.database.transaction(async (tx) => {
      const [current] = await this.documents.lock(tx, [id]);
      if (!current) throw noSuchDocument();
      const changed = change(current);
      if (changed !== current) await this.documents.update(tx, changed);
      const outcome = changed === current ? 'repeat' : 'success';
      await this.audit.append(tx, { ...documentEvent(action, request.actor, changed, detail), outcome });
      return changed;
    });
  }
}

function stamp(request: DocumentRequest): { at: string; by: ReturnType<typeof who> } {
  return { at: new Date().toISOString(), by: who(request) };
}
