import { Injectable } from '@nestjs/common';
import type { Practice } from '@gpdocs/directory';
import type { Transaction } from '@gpdocs/storage';
import type { HistoryEntry, StoredDocument } from './document';
import { DocumentStore } from './document-store';

export type Change = Omit<HistoryEntry, 'at'>;

/**
 * Runs inside the transaction that makes the change, so any job that it adds commits with it.
 * On arrival the practice is at hand, and is passed on to save looking it up.
 */
export type ChangeListener = (
  tx: Transaction,
  document: StoredDocument,
  entry: HistoryEntry,
  practice?: Practice,
) => Promise<void> | void;

/** Every step in a document's life passes here. Callers hold its row lock, and audit what they did. */
@Injectable()
export class Lifecycle {
  private readonly listeners: ChangeListener[] = [];

  constructor(private readonly store: DocumentStore) {}

  listen(listener: ChangeListener): void {
    this.listeners.push(listener);
  }

  receive(tx: Transaction, document: StoredDocument, practice: Practice): Promise<StoredDocument> {
    const entry: HistoryEntry = { at: document.receivedAt.toISOString(), event: 'received' };
    const received = { ...document, history: [entry] };
    this.store.insert(tx, received);
    return this.announce(tx, received, entry, practice);
  }

  async change(tx: Transaction, document: StoredDocument, change: Change): Promise<StoredDocument> {
    const updatedAt = new Date();
    const entry = { at: updatedAt.toISOString(), ...change };
    const history = [...document.history, entry];
    const changed = { ...document, ...effectOf(change, updatedAt), updatedAt, history };
    await this.store.update(tx, changed);
    return this.announce(tx, changed, entry);
  }

  private async announce(
    tx: Transaction,
    document: StoredDocument,
    entry: HistoryEntry,
    practice?: Practice,
  ): Promise<StoredDocument> {
    for (const listener of this.listeners) await listener(tx, document, entry, practice);
    return document;
  }
}

function effectOf({ event }: Change, now: Date): Partial<StoredDocument> {
  switch (event) {
    case 'collected':
      return { status: event };
    case 'accepted':
    case 'rejected':
      return { status: event, decidedAt: now };
    case 'superseded':
    case 'withdrawn':
      // It comes again at the end of the feed, so that a practice that has already filed it finds out.
      return { status: event, position: null };
    default:
      return {};
  }
}
