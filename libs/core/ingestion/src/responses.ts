import { Injectable } from '@nestjs/common';
import type { JobOptions } from '@gpdocs/delivery';
import {
  type Document,
  DocumentsRepository,
  type HistoryEntry,
  Lifecycle,
  type ReplyTo,
  type StoredSubmission,
  SubmissionsRepository,
} from '@gpdocs/inbox';
import type { Transaction } from '@gpdocs/storage';

const FHIR_ID = /^[A-Za-z0-9.-]{1,64}$/;

/** A sender hears first that its message was stored or refused, and later what the practice decided. */
export type ResponseKind = 'receipt' | 'decision';

/** A channel's way of answering a sender that is not waiting on the line. */
export interface ReplyRoute {
  carries(kind: ResponseKind, submission: StoredSubmission): boolean;
  /** Writes the response out, so that every attempt sends the same bytes, and puts it in the outbox. */
  send(tx: Transaction, submission: StoredSubmission, decision?: HistoryEntry): Promise<void>;
}

/** Knows which responses are owed, and has each sent in the transaction in which it falls due. */
@Injectable()
export class Responses {
  private readonly routes = new Map<string, ReplyRoute>();

  constructor(
    private readonly submissions: SubmissionsRepository,
    private readonly documents: DocumentsRepository,
    lifecycle: Lifecycle,
  ) {
    lifecycle.listen((tx, document, entry) => (isDecision(entry) ? this.decided(tx, document, entry) : undefined));
  }

  addRoute(via: ReplyTo['via'], route: ReplyRoute): void {
    this.routes.set(via, route);
  }

  /** The route by which a response of this kind is owed, if one is. */
  owed(kind: ResponseKind, submission: StoredSubmission): ReplyRoute | undefined {
    const { replyTo, envelope: { isResponse, declinesInfAck, declinesBusAck, responseRequest = 'always' } = {} } =
      submission.details;
    const asked = ['always', submission.status === 'stored' ? 'on-success' : 'on-error'].includes(responseRequest);
    const wanted = !isResponse && (kind === 'receipt' ? asked && !declinesInfAck : !declinesBusAck);
    const route = replyTo && this.routes.get(replyTo.via);
    return wanted && route?.carries(kind, submission) ? route : undefined;
  }

  /** Whether a refusal would reach its sender under an id that the sender knows. */
  hearsRefusal(submission: StoredSubmission): boolean {
    return (
      Boolean(this.owed('receipt', { ...submission, status: 'refused' })) && answeredId(submission) !== submission.id
    );
  }

  /** The submission has been stored or refused. */
  async settled(tx: Transaction, submission: StoredSubmission): Promise<void> {
    await this.owed('receipt', submission)?.send(tx, submission);
    // A repeat may have an id of its own, or follow a synchronous call, so it is owed the decision too.
    const route = submission.details.repeatOf && this.owed('decision', submission);
    if (!route) return;
    for (const { id, history, undoUntil } of await this.documents.lock(tx, submission.documentIds)) {
      const decision = history.find(isDecision);
      if (decision && !undoUntil) await route.send(tx, submission, decision);
      else await tx.rows('INSERT INTO awaited_decision VALUES ($1, $2)', [id, submission.id]);
    }
  }

  private async decided(tx: Transaction, document: Document, decision: HistoryEntry): Promise<void> {
    const messages = await this.submissions.select(
      tx,
      'WHERE id = ANY($1::uuid || ARRAY(SELECT submission_id FROM awaited_decision WHERE document_id = $2)) ORDER BY id',
      [document.submissionId, document.id],
    );
    // Once for each message, however often it came, and behind the last of its receipts.
    const owed = new Map(messages.filter((one) => this.owed('decision', one)).map((one) => [answeredId(one), one]));
    for (const submission of owed.values()) await this.owed('decision', submission)?.send(tx, submission, decision);
  }
}

/** The id that a response names: the message's own, or ours where that could not be read. */
export function answeredId({ id, details: { envelope } }: StoredSubmission): string {
  return envelope?.messageId && FHIR_ID.test(envelope.messageId) ? envelope.messageId : id;
}

/** A repeat is answered under the ids that the first submission's responses have. */
export function asFirstSent(submission: StoredSubmission): StoredSubmission {
  const { repeatOf } = submission.details;
  return repeatOf ? { ...submission, id: repeatOf.id, receivedAt: new Date(repeatOf.receivedAt) } : submission;
}

/** The responses to one submission leave in order. */
export function responseOptions(submissionId: string, endpoint: string): JobOptions {
  return { submissionId, endpoint, line: `responses/${submissionId}` };
}

function isDecision({ event }: HistoryEntry): boolean {
  return event === 'accepted' || event === 'rejected';
}
