import { Injectable } from '@nestjs/common';
import type { Practice } from '@gpdocs/directory';
import type { Transaction } from '@gpdocs/storage';
import type { Document, HistoryEntry } from './document';
import type { Token } from './document-tokens';
import { DocumentsRepository } from './documents.repository';

export type Change = Omit<HistoryEntry, 'at'>;

/**
 * Runs inside the transaction that makes the change, so any job that it adds commits with it.
 * On arrival the practice is at hand, and is passed on to save looking it up.
 */
export type ChangeListener = (
  tx: Transaction,
  document: Document,
  entry: HistoryEntry,
  practice?: Practice,
) => Promise<void> | void;

/** Every step in a document's life passes here. Callers hold its row lock, and audit what they did. */
@Injectable()
export class Lifecycle {
  private readonly listeners: ChangeListener[] = [];

  constructor(private readonly documents: DocumentsRepository) {}

  listen(listener: ChangeListener): void {
    this.listeners.push(listener);
  }

  async receive(tx: Transaction, document: Document, tokens: Token[], practice: Practice): Promise<void> {
    this.documents.insert(tx, document, tokens);
    for (const listener of this.listeners) await listener(tx, document, received(document.receivedAt), practice);
  }

  async change(tx: Transaction, document: Document, change: Change): Promise<Document> {
    const changed = await this.changeQuietly(tx, document, change);
    await this.announce(tx, changed, { at: changed.updatedAt.toISOString(), ...change });
    return changed;
  }

  /** For a step that may yet be undone. The caller announces it once it is final. */
  async changeQuietly(tx: Transaction, document: Document, change: Change): Promise<Document> {
    const updatedAt = new Date();
    const history = [...document.history, { at: updatedAt.toISOString(), ...change }];
    const changed = { ...document, ...effectOf(change, document, updatedAt), updatedAt, history };
    await this.documents.update(tx, changed);
    if (change.event === 'flagged' || change.event === 'patient-checked') this.documents.indexFlags(tx, changed);
    return changed;
  }

  async announce(tx: Transaction, document: Document, entry: HistoryEntry): Promise<void> {
    for (const listener of this.listeners) await listener(tx, document, entry);
  }
}

/** The first entry of every history. */
export function received(at: Date): HistoryEntry {
  return { at: at.toISOString(), event: 'received' };
}

function effectOf({ event }: Change, { undoStatus }: Document, now: Date): Partial<Document> {
  switch (event) {
    case 'collected':
      return { status: event };
    case 'accepted':
    case 'rejected':
      return { status: event, decidedAt: now };
    case 'reopened':
      return { status: undoStatus ?? 'new', decidedAt: null, undoUntil: null, undoStatus: null };
    case 'superseded':
    case 'withdrawn':
      // It comes again at the end of the feed, so that a practice that has already filed it finds out.
      return { status: event, position: null };
    case 'flagged':
      return { position: null };
    default:
      return {};
  }
}
