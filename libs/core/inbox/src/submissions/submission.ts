import type { FhirFormat, Issue } from '@gpdocs/fhir';
import type { StoredContent } from '../documents/document';

export const SUBMISSION_STATUSES = ['queued', 'stored', 'refused'] as const;
export type SubmissionStatus = (typeof SUBMISSION_STATUSES)[number];

export const RESPONSE_REQUESTS = ['always', 'on-error', 'on-success', 'never'] as const;

/** What a reply to a message needs to know of it. Whatever could not be read is absent. */
export interface Envelope {
  /** `MessageHeader.id`, or what stands in for it. */
  messageId?: string;
  /** ITK3's SenderReference, which goes back unchanged. */
  senderReference?: string;
  /** It answers a message, so it is recorded but never filed or answered. */
  isResponse?: boolean;
  /** Transfer of Care's InfAckRequested and BusAckRequested, where they are false. */
  declinesInfAck?: boolean;
  declinesBusAck?: boolean;
  /** The ODS codes that a held MESH message names as its recipient, the surest first. */
  recipients?: string[];
  /** R4's `Bundle.id`, or what stands in for it. */
  bundleId?: string;
  /** Neither id is a stand-in. */
  hasOwnIds?: boolean;
  responseRequest?: (typeof RESPONSE_REQUESTS)[number];
  /** With no code, `system` is an `eventUri`. */
  event?: { system: string; code?: string };
  /** `MessageHeader.source.endpoint`: only the sender's claim, and never called. */
  source?: string;
}

/** Where responses go: the sender's registered endpoint, or its mailbox. */
export type ReplyTo = { via: 'http' } | MeshReplyTo;

export interface MeshReplyTo {
  via: 'mesh';
  mailbox: string;
  to: string;
  /** It signs the responses if no practice does. */
  ods: string;
  /** MESH's id for the message, and the sender's own if that is safe to repeat. */
  messageId: string;
  localId?: string;
}

/** Where each part of a submission can be read, as `Type/id`. */
export type Locations = (string | null)[];

/** Sealed in storage. */
export interface SubmissionDetails {
  issues: Issue[];
  original?: StoredContent;
  workflowId?: string;
  envelope?: Envelope;
  replyTo?: ReplyTo;
  /** If it was queued before it was filed: what the request said beside its body. */
  held?: { requestId?: string; format?: FhirFormat; charset?: string };
  /** If it was queued and then proved a repeat: the submission that came first. */
  repeatOf?: { id: string; receivedAt: string };
  locations?: Locations;
}

export interface StoredSubmission {
  id: string;
  receivedAt: Date;
  sender: string;
  /** Null if it was sent to no practice that we know. */
  practice: string | null;
  channel: string;
  status: SubmissionStatus;
  /** In the order sent. A repeat within it is listed too, though an earlier submission brought it. */
  documentIds: string[];
  details: SubmissionDetails;
}
