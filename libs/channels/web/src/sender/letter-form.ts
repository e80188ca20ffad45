import { identifyMedia } from '@gpdocs/attachments';
import { SNOMED } from '@gpdocs/classification';
import type { FormFile } from '@gpdocs/http';
import { isValidNhsNumber, NHS_NUMBER, normaliseNhsNumber, readBirthDate } from '@gpdocs/patients';
import { isUuid, newId } from '@gpdocs/platform';
import { EXTENSIONS } from '@gpdocs/r4';
import { field, type Fields } from '../page/fields';

export const MOST_FILE_BYTES = 50 * 1024 * 1024;

export const KINDS = [
  { value: '423876004', text: 'Clinical document' },
  { value: '373942005', text: 'Discharge summary' },
  { value: '823681000000100', text: 'Outpatient letter' },
  { value: '371531000', text: 'Report of clinical encounter' },
  { value: '734163000', text: 'Care plan' },
];

const NAMES = [
  'id',
  'practice',
  'nhsNumber',
  'family',
  'given',
  'birthDate',
  'kind',
  'title',
  'urgent',
  'restricted',
  'from',
  'telephone',
] as const;

export type LetterForm = Partial<Record<(typeof NAMES)[number], string>>;

/** Its id is the letter's identifier, so a form that is posted twice sends one letter. */
export function readLetterForm(fields: Fields): LetterForm {
  const form: LetterForm = Object.fromEntries(NAMES.map((name) => [name, field(fields, name)]));
  return { ...form, id: form.id && isUuid(form.id) ? form.id : newId() };
}

/** What a person can mend before the letter is even tried, by field. */
export function faultsIn(form: LetterForm, files: FormFile[]): Record<string, string> {
  const empty = files.find(({ bytes }) => bytes.length === 0);
  const faults = {
    files: empty ? `The file ${empty.name} is empty` : files.length === 0 && 'Choose at least one file',
    practice: !form.practice && "Enter the practice's code",
    nhsNumber: !isValidNhsNumber(normaliseNhsNumber(form.nhsNumber ?? '')) && 'Enter a valid NHS number of 10 digits',
    family: !form.family && "Enter the patient's family name",
    birthDate: !birthDateOf(form) && 'Enter a date of birth such as 27/3/1970',
  };
  return Object.fromEntries(Object.entries(faults).filter((fault): fault is [string, string] => fault[1] !== false));
}

/** The form as a DocumentReference, which is its original. It then meets the same checks as any other letter. */
export function toSubmission(form: LetterForm, files: FormFile[], author: string): Buffer {
  const { value: code, text: display } = KINDS.find(({ value }) => value === form.kind) ?? KINDS[0] ?? {};
  const patient = {
    resourceType: 'Patient',
    id: 'patient',
    identifier: [{ system: NHS_NUMBER, value: normaliseNhsNumber(form.nhsNumber ?? '') }],
    name: [{ use: 'official', family: form.family, given: form.given?.split(/\s+/) }],
    birthDate: birthDateOf(form),
  };
  const telecom = form.telephone && [{ system: 'phone', value: form.telephone }];
  const confidential = { system: 'http://terminology.hl7.org/CodeSystem/v3-Confidentiality', code: 'R' };
  const reference = {
    resourceType: 'DocumentReference',
    contained: [patient, { resourceType: 'Organization', id: 'author', name: form.from ?? author, telecom }],
    extension: form.urgent && [{ url: EXTENSIONS.priority, valueCode: 'urgent' }],
    masterIdentifier: { system: 'urn:ietf:rfc:3986', value: `urn:uuid:${form.id}` },
    status: 'current',
    type: { coding: [{ system: SNOMED, code, display }] },
    subject: { reference: '#patient' },
    author: [{ reference: '#author' }],
    // Left to itself, the title would be the file's name, such as scan0042.pdf.
    description: form.title ?? display,
    securityLabel: form.restricted && [{ coding: [confidential] }],
    content: files.map(({ name, bytes }) => ({
      attachment: {
        contentType: identifyMedia(undefined, bytes).contentType,
        title: name.trim() || undefined,
        data: bytes.toString('base64'),
      },
    })),
  };
  return Buffer.from(JSON.stringify(reference));
}

function birthDateOf({ birthDate = '' }: LetterForm): string | undefined {
  const readings = readBirthDate(birthDate, 'day-first');
  return readings.length === 1 ? readings[0] : undefined;
}
