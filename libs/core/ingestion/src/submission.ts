import type { Actor, AuditEvent } from '@gpdocs/audit';
import type { Practice } from '@gpdocs/directory';
import { type Issue, OutcomeError } from '@gpdocs/fhir';
import type { Envelope, ReplyTo, StoredSubmission } from '@gpdocs/inbox';
import { newId } from '@gpdocs/platform';
import type { Transaction } from '@gpdocs/storage';
import type { Body, Standard } from './standard';

/** A way in, and what sets it apart. */
export interface Channel {
  /** It is stored with each submission, and labels the metrics. */
  name: string;
  /** A refused submission's bytes are kept, as its sender cannot be asked for them again. */
  keepsRefusals?: boolean;
  /** A repeat is refused, and does not get the first answer again. */
  refusesRepeats?: boolean;
}

/** What a channel knows of a submission before it has the body. */
export interface Origin {
  channel: Channel;
  standard: Standard;
  /** Its client is the sender. */
  actor: Actor;
  /** Absent if it was sent to no open practice. */
  practice?: Practice;
  workflowId?: string;
  /** The sender's own X-Request-ID. */
  requestId?: string;
  /** For a sender that is not waiting on the line. */
  replyTo?: ReplyTo;
  /** The channel's own record of it, written in the transaction that puts the submission on record. */
  onRecord?: (tx: Transaction, submission: StoredSubmission) => Promise<void>;
}

/** What arrived, as a channel hands it to the pipeline. */
export interface Submission extends Origin, Body {
  practice: Practice;
}

/** What became of a submission. A repeat gives the submission that came first, and the warnings that it has gained. */
export type Receipt =
  | { outcome: 'stored' | 'repeat' | 'queued'; submission: StoredSubmission; warnings?: Issue[] }
  | { outcome: 'refused'; submission: StoredSubmission; refusal: OutcomeError };

export function newRecord({ actor, practice, channel, workflowId, replyTo }: Origin): StoredSubmission {
  return {
    id: newId(),
    receivedAt: new Date(),
    sender: actor.client,
    practice: practice?.ods ?? null,
    channel: channel.name,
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

export function submitEvent(
  actor: Actor,
  { id, practice, channel }: StoredSubmission,
  outcome: AuditEvent['outcome'],
  detail = {},
): AuditEvent {
  return { action: 'submit', outcome, actor, practice, submissionId: id, detail: { channel, ...detail } };
}

/** What a sender hears of a message that was held, and that an operator has given up. */
export function refusedByOperator(): OutcomeError {
  const text = 'The message could not be processed, and an operator has refused it.';
  return new OutcomeError(422, [{ severity: 'error', code: 'processing', text, expression: 'Bundle' }]);
}
