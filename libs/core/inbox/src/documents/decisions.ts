import { Injectable } from '@nestjs/common';
import { type AuditAction, AuditTrail } from '@gpdocs/audit';
import { JobKind, Outbox } from '@gpdocs/delivery';
import { conflict } from '@gpdocs/fhir';
import { Database, type Transaction } from '@gpdocs/storage';
import { canUndo, decisionOn, type Document, type HistoryEntry, isRecalled, type Rejection } from './document';
import { DocumentsRepository } from './documents.repository';
import { documentEvent, type DocumentRequest, Inbox, noSuchDocument, who } from './inbox';
import { type Change, Lifecycle } from './lifecycle';

/** For this long the decision is kept from the sender, and can be undone. */
export type DecisionRequest = DocumentRequest & { undoSeconds?: number };

interface Held {
  documentId: string;
  decidedAt: string;
}

const ANNOUNCE = new JobKind<Held>('announce-decision');

/** A practice accepts or rejects each letter once. */
@Injectable()
export class Decisions {
  constructor(
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly inbox: Inbox,
    private readonly lifecycle: Lifecycle,
    private readonly outbox: Outbox,
    private readonly audit: AuditTrail,
  ) {
    outbox.handle(ANNOUNCE, { run: (held) => Promise.resolve((tx) => this.announce(tx, held)) });
  }

  accept(request: DecisionRequest): Promise<Document> {
    return this.decide(request, 'accept', { event: 'accepted' });
  }

  reject(request: DecisionRequest, { reason, note }: Rejection): Promise<Document> {
    return this.decide(request, 'reject', { event: 'rejected', reason, note: note ?? undefined });
  }

  async undo(request: DocumentRequest): Promise<Document> {
    const { result, isUndone } = await this.withLock(request, async (tx, current) => {
      const isUndone = canUndo(current);
      const event = documentEvent('undo', request.actor, current, { decision: current.status });
      await this.audit.append(tx, { ...event, outcome: isUndone ? 'success' : 'refused' });
      if (!isUndone) return { result: current, isUndone };
      // The entry is replaced, so that a history never holds two decisions.
      const decision = decisionOn(current);
      const history = current.history.map((entry): HistoryEntry =>
        entry === decision ? { at: entry.at, by: entry.by, event: 'undone' } : entry,
      );
      const reopened = { event: 'reopened', by: who(request) } as const;
      return { result: await this.lifecycle.change(tx, { ...current, history }, reopened), isUndone };
    });
    if (isUndone) return result;
    if (isRecalled(result)) throw conflict(`This document has been ${result.status} by its sender.`);
    throw conflict(
      result.decidedAt
        ? 'This decision can no longer be undone, as its sender may already know of it.'
        : 'This document has no decision to undo.',
    );
  }

  private async decide(request: DecisionRequest, action: AuditAction, decision: Change): Promise<Document> {
    const document = await this.withLock(request, async (tx, current) => {
      const event = documentEvent(action, request.actor, current, { reason: decision.reason, note: decision.note });
      const open = current.decidedAt === null && !isRecalled(current);
      const result = open ? await this.record(tx, current, { ...decision, by: who(request) }, request) : current;
      const tooLate = current.status === decision.event ? 'repeat' : 'refused';
      await this.audit.append(tx, { ...event, outcome: open ? 'success' : tooLate });
      return result;
    });
    if (document.status === decision.event) return document;
    throw conflict(
      isRecalled(document)
        ? `This document has been ${document.status} by its sender, so it can no longer be accepted or rejected.`
        : `This document has already been ${document.status}.`,
    );
  }

  private async record(
    tx: Transaction,
    document: Document,
    decision: Change,
    { undoSeconds }: DecisionRequest,
  ): Promise<Document> {
    if (!undoSeconds) return this.lifecycle.change(tx, document, decision);
    const delayMs = undoSeconds * 1000;
    const undoable = { ...document, undoUntil: new Date(Date.now() + delayMs), undoStatus: document.status };
    const decided = await this.lifecycle.changeQuietly(tx, undoable, decision);
    const held = { documentId: document.id, decidedAt: decided.updatedAt.toISOString() };
    await this.outbox.enqueue(tx, ANNOUNCE, held, { submissionId: document.submissionId, delayMs });
    return decided;
  }

  private async announce(tx: Transaction, { documentId, decidedAt }: Held): Promise<void> {
    const [document] = await this.documents.lock(tx, [documentId]);
    const decision = document && decisionOn(document);
    // A decision that was undone and made again has a job of its own.
    if (!document?.undoUntil || decision?.at !== decidedAt) return;
    const final = { ...document, undoUntil: null, undoStatus: null };
    await this.documents.update(tx, final);
    await this.lifecycle.announce(tx, final, decision);
  }

  private async withLock<Result>(
    request: DocumentRequest,
    work: (tx: Transaction, document: Document) => Promise<Result>,
  ): Promise<Result> {
    const { id } = await this.inbox.find(request);
    return this.database.transaction(async (tx) => {
      const [current] = await this.documents.lock(tx, [id]);
      if (!current) throw noSuchDocument();
      return work(tx, current);
    });
  }
}
