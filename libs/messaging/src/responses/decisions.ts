import { Injectable } from '@nestjs/common';
import {
  DocumentStore,
  type HistoryEntry,
  Lifecycle,
  type StoredDocument,
  type StoredSubmission,
  SubmissionStore,
} from '@gpdocs/inbox';
import { answeredId, Ledger } from '@gpdocs/ingestion';
import type { Transaction } from '@gpdocs/storage';
import { businessAnswer, owesBusinessResponse } from './owed';
import { Responder } from './responder';

/** Tells ITK3 senders what the practice has decided. It listens after the Responder, whose response goes first. */
@Injectable()
export class Decisions {
  constructor(
    private readonly responder: Responder,
    private readonly submissions: SubmissionStore,
    private readonly documents: DocumentStore,
    ledger: Ledger,
    lifecycle: Lifecycle,
  ) {
    ledger.listen((tx, submission) => this.settled(tx, submission));
    lifecycle.listen((tx, document, entry) => this.changed(tx, document, entry));
  }

  /** A repeat may have an id of its own, or follow a synchronous call, so it is owed the decision too. */
  private async settled(tx: Transaction, repeat: StoredSubmission): Promise<void> {
    if (!repeat.details.repeatOf || !owesBusinessResponse(repeat)) return;
    for (const { id, history } of await this.documents.lock(tx, repeat.documentIds)) {
      const decision = history.find(isDecision);
      if (decision) await this.responder.send(tx, repeat, businessAnswer(decision));
      else await tx.rows('INSERT INTO awaited_decision VALUES ($1, $2)', [id, repeat.id]);
    }
  }

  private async changed(tx: Transaction, document: StoredDocument, entry: HistoryEntry): Promise<void> {
    if (!isDecision(entry)) return;
    const messages = await this.submissions.select(
      tx,
      'WHERE id = ANY($1::uuid || ARRAY(SELECT submission_id FROM awaited_decision WHERE document_id = $2)) ORDER BY id',
      [document.submissionId, document.id],
    );
    // Once for each message, however often it came, and behind the last of its first responses.
    const owed = new Map(messages.filter(owesBusinessResponse).map((one) => [answeredId(one), one]));
    for (const submission of owed.values()) await this.responder.send(tx, submission, businessAnswer(entry));
  }
}

function isDecision({ event }: HistoryEntry): boolean {
  return event === 'accepted' || event === 'rejected';
}
