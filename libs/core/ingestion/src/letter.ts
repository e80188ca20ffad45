import type { Classification } from '@gpdocs/classification';
import type { Coding } from '@gpdocs/fhir';
import type { Attachment, DocumentDetails, FhirDetails, Identifier, Locations } from '@gpdocs/inbox';
import type { Match } from '@gpdocs/patients';
import type { Place } from '@gpdocs/storage';

type AsStored = Pick<
  DocumentDetails,
  | 'standard'
  | 'title'
  | 'date'
  | 'events'
  | 'patient'
  | 'patientKey'
  | 'organisation'
  | 'telephone'
  | 'author'
  | 'sex'
  | 'address'
  | 'urgent'
  | 'identifiers'
  | 'aliases'
>;

/** What a standard read from a submission. Once it is stored in an inbox, it is a Document. */
export interface Letter extends AsStored {
  /** Where it stands in the submission. */
  path: string;
  types: Coding[];
  /** Its type for classification, where the way that it was sent decides that whatever it says itself. */
  fixedType?: Coding;
  /** Its queue, where no route takes it. */
  defaultQueue?: string;
  careSettings: Coding[];
  eventCodes: Coding[];
  patientIdentifiers: Identifier[];
  forAction: boolean;
  attachments: LetterAttachment[];
  /** Each is a name under which sending it again is a repeat. */
  repeatKeys: string[];
  replaces?: Identifier;
  /**
   * Set where `replaces` is the letter's own identifier, which all its versions share. It follows an earlier version
   * `always`, or only if one is held, or only if that one is a draft.
   */
  revises?: 'always' | 'if-held' | 'if-draft';
  /** The letter that it adds to, which still stands. */
  appends?: Identifier;
  relatesToPath: string;
  enteredInError: boolean;
  stated?: Pick<FhirDetails, 'status' | 'docStatus' | 'confidentiality' | 'authors'>;
  /** The sender's own description of it, to be kept, once it is known where all that it links to can be read. */
  reference?: (locations: Locations | undefined) => string | undefined;
  // The pipeline's checks add the rest.
  match?: Match;
  /** Which of its files could not be checked to their end. */
  notFullyRead?: string;
}

export interface LetterAttachment extends Omit<Attachment, keyof Place> {
  bytes: Buffer;
  /** Where its bytes stand in the submission; for one that we rendered, where its letter does. */
  path: string;
  /** Its declared type, if it is of none that we show. */
  unusual?: string;
}

/** A letter with its queue, and the id that it will be stored under. */
export interface ClassifiedLetter extends Letter, Classification {
  id: string;
}

export function isDraft(stated: Letter['stated']): boolean {
  return stated?.docStatus === 'preliminary';
}

/** A replacement that is marked entered-in-error only takes its target back. */
export function isWithdrawal({ enteredInError, replaces }: Letter): boolean {
  return enteredInError && replaces !== undefined;
}
