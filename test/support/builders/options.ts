import { randomUUID } from 'node:crypto';
import { nhsNumber } from './nhs-number';
import { pdf } from './pdf';

/** A SNOMED CT code, alone or with its display. */
type Code = string | { code: string; display?: string };

/** What every builder takes. Left out, an id, an NHS number or a PDF is fresh. */
export interface LetterOptions {
  /** null leaves the identifier out. */
  nhsNumber?: string | null;
  verified?: boolean;
  family?: string;
  given?: string[];
  gender?: string;
  birthDate?: string;
  /** The document's identifier: `masterIdentifier`, or that of the Composition and its Bundle. */
  identifier?: string;
  /** `MessageHeader.id`. */
  messageId?: string;
  type?: Code;
  careSetting?: Code;
  event?: Code;
  title?: string;
  /** A time with its zone. */
  date?: string;
  /** Bare bytes are declared as a PDF. */
  attachments?: (Buffer | { bytes: Buffer; contentType?: string; title?: string })[];
  /** The earlier document's `identifier`; on a DocumentReference, also `DocumentReference/{id}`. */
  replaces?: string;
  /** A Composition's status. On a DocumentReference it goes to `status` or `docStatus`, whichever has that code. */
  status?: string;
  confidentiality?: string;
  /** The narrative of a letter that has no PDF. `html` goes inside the section's div. */
  sections?: { title: string; html: string }[];
  /** `MessageHeader.source.endpoint`. */
  source?: string;
}

export const TYPES = {
  consultation: { code: '371531000', display: 'Report of clinical encounter' },
  discharge: { code: '373942005', display: 'Discharge summary' },
  outpatient: { code: '823681000000100', display: 'Outpatient letter' },
  carePlan: { code: '734163000', display: 'Care plan' },
};

export const CARE_SETTINGS = {
  cardiology: { code: '789718008', display: 'Cardiology service' },
  emergency: { code: '394576009', display: 'Accident & emergency' },
  generalPractice: { code: '788007007', display: 'General practice service' },
};

const KNOWN_CODES = [...Object.values(TYPES), ...Object.values(CARE_SETTINGS)];

export const NARRATIVE_SECTIONS = [
  { title: 'Diagnoses', html: '<ul><li>Atrial fibrillation</li><li>Hypertension</li></ul>' },
  {
    title: 'Medications',
    html: '<table><tr><th>Medicine</th><th>Dose</th></tr><tr><td>Bisoprolol</td><td>2.5 mg each morning</td></tr></table>',
  },
];

/** Fills in what the test left out. A letter with narrative has no PDF unless it is given one. */
export function letterFrom(options: LetterOptions, defaults: LetterOptions = {}) {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const letter = {
    nhsNumber: nhsNumber(),
    verified: true,
    family: 'Thistlewood',
    given: ['Marian'],
    gender: 'female',
    birthDate: '1958-04-23',
    identifier: randomUUID(),
    messageId: randomUUID(),
    type: TYPES.discharge,
    date: '2026-03-02T10:15:00+00:00',
    ...defaults,
    ...Object.fromEntries(given),
  };
  const title = letter.title ?? snomed(letter.type).coding[0].display ?? 'Clinical letter';
  const files = letter.attachments ?? (letter.sections ? [] : [pdf(`${title}\nReference ${randomUUID()}`)]);
  const attachments = files.map((file) => ({
    contentType: 'application/pdf',
    ...(Buffer.isBuffer(file) ? { bytes: file } : file),
  }));
  return { ...letter, title, attachments };
}

export function snomed(code: Code | undefined) {
  if (code === undefined) return undefined;
  const coding = typeof code === 'string' ? (KNOWN_CODES.find((known) => known.code === code) ?? { code }) : code;
  return { coding: [{ system: 'http://snomed.info/sct', ...coding }] };
}
