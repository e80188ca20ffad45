import type { SentFile } from '@gpdocs/attachments';
import type { Practice } from '@gpdocs/directory';
import type { FhirFormat } from '@gpdocs/fhir';
import type { Envelope, Locations } from '@gpdocs/inbox';
import type { FaultRules, Findings } from './checks/findings';
import type { Letter } from './letter';

export interface Body {
  body: Buffer;
  /** As the sender declared them. A standard works out what is absent. */
  format?: FhirFormat;
  charset?: string;
}

/** One way of writing letters down. All that differs between standards reaches the core through this. */
export interface Standard extends FaultRules {
  /** Throws an OutcomeError only for bytes that cannot be parsed. It reports other faults, and reads on if it can. */
  read(submission: Body & { practice: Recipient }, findings: Findings): Promise<Reading>;
}

/** The practice that a submission is for. A letter may rightly name either code. */
export type Recipient = Pick<Practice, 'ods' | 'redirectedFrom'>;

/** What a standard made of a submission's bytes. */
export interface Reading {
  letters: Letter[];
  /** The media type of the original. */
  contentType: string;
  /** For a message. A refusal is answered too, so give whatever could be read. */
  envelope?: Envelope;
  /** Every file in the original, attachment or not: the original is served too, so all are scanned. */
  files?: () => Promise<SentFile[]>;
  /** Where the parts of the submission can be read, given the ids that its letters are filed under. */
  locate?: (submissionId: string, documentIds: string[]) => Locations | undefined;
}
