import type { Actor } from '@gpdocs/audit';
import type { Concept, Standard } from '@gpdocs/classification';
import type { Coding } from '@gpdocs/fhir';

export const STATUSES = ['new', 'collected', 'accepted', 'rejected', 'superseded', 'withdrawn'] as const;
export type Status = (typeof STATUSES)[number];

export const REASONS = ['patient-unknown', 'patient-left', 'duplicate', 'unreadable', 'other'] as const;
export type Reason = (typeof REASONS)[number];

export interface Rejection {
  reason: Reason;
  note: string | null;
}

export interface Identifier {
  system?: string;
  value: string;
}

/** As the sender gave them. `nhsNumber` is null only under the flag `nhs-number-missing`. */
export interface Patient {
  nhsNumber: string | null;
  family: string | null;
  given: string[];
  birthDate: string | null;
}

export interface ClinicalEvent {
  code: string | null;
  display: string | null;
  start: string | null;
  end: string | null;
}

export interface StoredContent {
  objectId: string;
  contentType: string;
  size: number;
}

export interface Attachment extends StoredContent {
  sha256: string;
  sha1: string;
  title: string | null;
  /** Its place in the `content` of the sender's DocumentReference. */
  declaredAt?: number;
  /** The Binary under which it was uploaded beforehand. */
  uploadId?: string;
}

export interface Flag {
  code: string;
  message: string;
}

export interface HistoryEntry {
  at: string;
  event: 'received' | 'forwarded' | 'forward-failed' | Exclude<Status, 'new'>;
  by?: Actor;
  reason?: Reason;
  note?: string;
}

/** What only a document's FHIR form shows. The codes are the sender's, and may be invalid. */
export interface FhirDetails {
  types: Coding[];
  patientIdentifiers: Identifier[];
  status?: string;
  docStatus?: string;
  confidentiality?: string[];
  authors?: { family?: string; given: string[] }[];
  /** The sender's DocumentReference without its content. It is JSON text, so that decimals stay as written. */
  reference?: string;
}

/** What a document says. Sealed in storage. */
export interface DocumentDetails {
  standard: Standard;
  title: string;
  date: string | null;
  type: Concept | null;
  careSetting: Concept | null;
  events: ClinicalEvent[];
  patient: Patient | null;
  /** Equal for two documents about one patient, even where there is no NHS number. */
  patientKey: string;
  /** The organisation that the payload names: only the sender's claim. */
  organisation: { ods: string | null; name: string | null };
  author: string | null;
  attachments: Attachment[];
  flags: Flag[];
  identifiers: Identifier[];
  /** What a later replacement may call it, the surest first. */
  aliases: Identifier[];
  /** The document that it replaces or withdraws, while that has not arrived. */
  awaits?: { target: Identifier; withdraws: boolean };
  /** When it was linked to a target that came after it. */
  linkedAt?: string;
  fhir?: FhirDetails;
}

export interface StoredDocument {
  id: string;
  submissionId: string;
  practice: string;
  sender: string;
  /** Its place in the feed. Null asks for the next place, which it is given at commit. */
  position: string | null;
  receivedAt: Date;
  updatedAt: Date;
  /** The document's own date as an instant, for searches; `receivedAt` if it has none. */
  datedAt: Date;
  decidedAt: Date | null;
  status: Status;
  queue: string;
  forAction: boolean;
  replaces: string | null;
  replacedBy: string | null;
  details: DocumentDetails;
  history: HistoryEntry[];
}

/** Its sender has replaced or withdrawn it. */
export function isRecalled({ status }: Pick<StoredDocument, 'status'>): boolean {
  return status === 'superseded' || status === 'withdrawn';
}

export function rejectionOf({ history }: StoredDocument): Rejection | null {
  const entry = history.find(({ event }) => event === 'rejected');
  return entry?.reason ? { reason: entry.reason, note: entry.note ?? null } : null;
}
