import type { Issue } from '@gpdocs/fhir';
import type { StoredContent } from '../documents/document';

export const SUBMISSION_STATUSES = ['queued', 'stored', 'refused'] as const;
export type SubmissionStatus = (typeof SUBMISSION_STATUSES)[number];

export type Channel = 'gp-practice' | 'process-message' | 'fhir-rest' | 'mesh';

/** What a reply to a message needs to know of it. Whatever could not be read is absent. */
export interface Envelope {
  /** `MessageHeader.id`, or what stands in for it. */
  messageId?: string;
  /** ITK3's SenderReference, which goes back unchanged. */
  senderReference?: string;
  /** It answers a message, so it is recorded but never filed or answered. */
  isResponse?: boolean;
}

/** Sealed in storage. */
export interface SubmissionDetails {
  issues: Issue[];
  original?: StoredContent;
  workflowId?: string;
  envelope?: Envelope;
  /** For an R4 transaction or message: where each entry can be read, as `Type/id`. */
  locations?: (string | null)[];
}

export interface StoredSubmission {
  id: string;
  receivedAt: Date;
  sender: string;
  /** Null if it was sent to no practice that we know. */
  practice: string | null;
  channel: Channel;
  status: SubmissionStatus;
  /** In the order sent. A repeat within it is listed too, though an earlier submission brought it. */
  documentIds: string[];
  details: SubmissionDetails;
}
