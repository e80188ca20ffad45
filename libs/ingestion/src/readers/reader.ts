import type { Standard } from '@gpdocs/classification';
import type { Coding, FhirVersion, Parsed } from '@gpdocs/fhir';
import type { Attachment, DocumentDetails, Envelope, FhirDetails, Identifier } from '@gpdocs/inbox';
import type { Findings } from '../checks/findings';
import type { Located } from './located';

/** Turns one shape of submission into documents. Nothing after the readers knows STU3 from R4. */
export interface Reader {
  version: FhirVersion;
  standard: Standard;
  /** Refusals carry ITK3 codes. */
  itk3?: boolean;
  /** Reports faults to `findings` and reads on where it can. What it gives is filed only if none is a refusal. */
  read(reading: Reading): Promise<Draft[]>;
}

export interface Reading {
  parsed: Parsed;
  findings: Findings;
  /** The code of the practice that it was sent to. */
  practice: string;
  /** For a message. Set it before anything can go wrong, as a refusal is answered too. */
  envelope?: Envelope;
  /** Finds a Binary that this sender uploaded to this practice beforehand. */
  uploaded?: (url: string) => Promise<Upload | undefined>;
}

export interface Upload {
  id: string;
  contentType: string;
  bytes: Buffer;
}

export interface DraftAttachment extends Omit<Attachment, 'objectId' | 'size'> {
  bytes: Buffer;
  /** Where its bytes stand in the submission; for a letter that we rendered, its Bundle. */
  path: string;
}

type AsStored = Pick<
  DocumentDetails,
  | 'standard'
  | 'title'
  | 'date'
  | 'events'
  | 'patient'
  | 'patientKey'
  | 'organisation'
  | 'author'
  | 'identifiers'
  | 'aliases'
>;

/** A document that has been read, but not yet classified or stored. */
export interface Draft extends AsStored {
  /** Where it stands in the submission. */
  path: string;
  types: Coding[];
  careSettings: Coding[];
  eventCodes: Coding[];
  patientIdentifiers: Identifier[];
  forAction: boolean;
  attachments: DraftAttachment[];
  /** Each is a name under which sending it again is a repeat. */
  repeatKeys: string[];
  replaces?: Identifier;
  relatesToPath: string;
  enteredInError: boolean;
  stated?: Pick<FhirDetails, 'status' | 'docStatus' | 'confidentiality' | 'authors'>;
  /** The DocumentReference that it was read from. */
  source?: Located;
}
