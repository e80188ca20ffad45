import type { Actor } from '@gpdocs/audit';
import type { Practice } from '@gpdocs/directory';
import type { FhirFormat, OutcomeError } from '@gpdocs/fhir';
import type { Channel, Envelope, ReplyTo, StoredSubmission } from '@gpdocs/inbox';
import { newId } from '@gpdocs/platform';
import type { Transaction } from '@gpdocs/storage';
import type { Reader } from '../readers/reader';

/** What a transport knows of a submission before it has the body. */
export interface Origin {
  channel: Channel;
  /** Its client is the sender. */
  actor: Actor;
  reader: Reader;
  /** Absent if it was sent to no open practice. */
  practice?: Practice;
  workflowId?: string;
  /** The sender's own X-Request-ID. */
  requestId?: string;
  /** For a sender that is not waiting on the line. */
  replyTo?: ReplyTo;
  /** The transport's own record of it, written in the transaction that puts the submission on record. */
  onRecord?: (tx: Transaction, submission: StoredSubmission) => Promise<void>;
}

export interface Body {
  body: Buffer;
  /** Sniffed if absent. */
  format?: FhirFormat;
  charset?: string;
}

/** A submission, as a transport hands it to the pipeline. */
export interface Arrival extends Origin, Body {
  practice: Practice;
}

/** What became of a submission. A repeat gives the submission that came first. */
export type Receipt =
  | { outcome: 'stored' | 'repeat' | 'queued'; submission: StoredSubmission }
  | { outcome: 'refused'; submission: StoredSubmission; refusal: OutcomeError };

export function begin({ actor, practice, channel, workflowId, replyTo }: Origin): StoredSubmission {
  return {
    id: newId(),
    receivedAt: new Date(),
    sender: actor.client,
    practice: practice?.ods ?? null,
    channel,
    status: 'queued',
    documentIds: [],
    details: { issues: [], workflowId, replyTo },
  };
}

/** A refused message's envelope is kept too, and its values may be of any length. */
export function bounded(envelope: Envelope | undefined): Envelope | undefined {
  if (!envelope) return undefined;
  const [messageId, bundleId] = [envelope.messageId?.slice(0, 255), envelope.bundleId?.slice(0, 1000)];
  return { ...envelope, messageId, bundleId, source: envelope.source?.slice(0, 2000) };
}
