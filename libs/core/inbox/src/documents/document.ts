import type { Actor } from '@gpdocs/audit';
import type { Concept } from '@gpdocs/classification';
import type { Coding } from '@gpdocs/fhir';
import type { Match } from '@gpdocs/patients';
import type { Place } from '@gpdocs/storage';
import type { Work } from '../work/work';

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

export interface StoredContent extends Place {
  contentType: string;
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

export const DELIVERY_STATES = ['queued', 'sent', 'delivered', 'failed'] as const;

/** How far a document has got on its way to its practice's clinical system. It holds no patient details. */
export interface Delivery {
  state: (typeof DELIVERY_STATES)[number];
  /** That of the answer which settled it, or of the failure. */
  code: string | null;
  at: string;
  /** In plain words, why it has failed or that it is overdue. */
  message?: string;
}

export interface HistoryEntry {
  at: string;
  event:
    | 'received'
    | 'forwarded'
    | 'forward-failed'
    | 'sent'
    | 'delivered'
    | 'delivery-overdue'
    | 'delivery-failed'
    | 'delivery-noted'
    | 'not-fully-read'
    | 'patient-checked'
    | 'flagged'
    | 'undone'
    | 'reopened'
    | Exclude<Status, 'new'>;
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
  /** The name of the standard that it came in. */
  standard: string;
  title: string;
  date: string | null;
  type: Concept | null;
  careSetting: Concept | null;
  events: ClinicalEvent[];
  patient: Patient | null;
  /** Equal for two documents about one patient, even where there is no NHS number. */
  patientKey: string;
  match?: Match;
  /** The organisation that the payload names: only the sender's claim. */
  organisation: { ods: string | null; name: string | null };
  /** That organisation's, or else the author's. */
  telephone?: string;
  author: string | null;
  /** The patient's, for a reader to compare. */
  sex?: string;
  address?: string;
  /** By the sender's priority. */
  urgent?: boolean;
  attachments: Attachment[];
  flags: Flag[];
  identifiers: Identifier[];
  /** What a later replacement may call it, the surest first. */
  aliases: Identifier[];
  /** The document that it replaces or withdraws, while that has not arrived. */
  awaits?: { target: Identifier; withdraws: boolean };
  /** The document that it adds to. There is no id while that has not arrived. */
  appends?: { target: Identifier; id?: string };
  /** The ids of the documents that add to it. */
  addenda?: string[];
  /** When it was linked to a target that came after it. */
  linkedAt?: string;
  fhir?: FhirDetails;
}

/** A letter that is stored in an inbox. */
export interface Document {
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
  /** The sender's priority, until the practice says otherwise. */
  urgent: boolean;
  /** Set while its decision is kept from the sender, with the status that undoing it would restore. */
  undoUntil: Date | null;
  undoStatus: Status | null;
  replaces: string | null;
  replacedBy: string | null;
  /** Only `setDelivery` writes it. */
  delivery?: Delivery | null;
  details: DocumentDetails;
  history: HistoryEntry[];
  work: Work;
}

/** Its sender has replaced or withdrawn it. */
export function isRecalled({ status }: Pick<Document, 'status'>): boolean {
  return status === 'superseded' || status === 'withdrawn';
}

export function rejectionOf({ history }: Document): Rejection | null {
  const entry = history.find(({ event }) => event === 'rejected');
  return entry?.reason ? { reason: entry.reason, note: entry.note ?? null } : null;
}

export function isWaiting({ status }: Pick<Document, 'status'>): boolean {
  return status === 'new' || status === 'collected';
}

export function decisionOn({ history }: Document): HistoryEntry | undefined {
  return history.find(({ event }) => event === 'accepted' || event === 'rejected');
}

export function canUndo(document: Document): boolean {
  return document.undoUntil !== null && document.undoUntil > new Date() && !isRecalled(document);
}

/** The label counts even where the check that flags it is off. */
export function isRestricted({ details: { flags, fhir } }: Document): boolean {
  const labels = fhir?.confidentiality ?? [];
  return flags.some(({ code }) => code === 'restricted') || labels.includes('R') || labels.includes('V');
}

export function senderName({ sender, details: { organisation } }: Document): string {
  return organisation.name ?? organisation.ods ?? sender;
}
