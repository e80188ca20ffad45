import type { Actor } from '@gpdocs/audit';
import type { Practice } from '@gpdocs/directory';
import type { FhirFormat, OutcomeError } from '@gpdocs/fhir';
import type { Channel, StoredSubmission } from '@gpdocs/inbox';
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
}

/** A submission, as a transport hands it to the pipeline. */
export interface Arrival extends Origin {
  practice: Practice;
  body: Buffer;
  /** Sniffed if absent. */
  format?: FhirFormat;
  charset?: string;
}

/** What became of a submission. A repeat gives the submission that came first. */
export type Receipt =
  | { outcome: 'stored' | 'repeat'; submission: StoredSubmission }
  | { outcome: 'refused'; submission: StoredSubmission; refusal: OutcomeError };
