import type { Coding, Issue, IssueType } from '@gpdocs/fhir';
import type { Cause } from '@gpdocs/ingestion';

export const NHS = 'https://fhir.nhs.uk/STU3/';
export const ITK3_RESPONSE_CODES = `${NHS}CodeSystem/ITK-ResponseCodes-1`;

/** The codes that we send, each with its display in the code system and its `issue.code`. */
export const ITK3_CODES = {
  '10001': ['Handling Specification Error', 'processing'],
  '10002': ['Infrastructure Level Response Value - Processing Error', 'processing'],
  '10003': ['Business Level Response Value - Processing Error', 'processing'],
  '10004': ['Message Definition Value - Processing Error', 'processing'],
  '10005': ['Message Definition Version Value - Processing Error', 'processing'],
  '10007': ['Sender Reference Value - Processing Error', 'processing'],
  '10008': ['Handling Specification Business Rule Error', 'processing'],
  '10009': ['Unreadable message received', 'processing'],
  '10010': ['Recipient Type - Processing Error', 'processing'],
  '20002': ['Unrecognised Recipient Organisation', 'not-found'],
  '20004': ['Non-Approved file type received as an attachment', 'security'],
  '20005': ['Unsupported file type received as an attachment', 'security'],
  '20006': ['ITK header validation failure', 'invalid'],
  '20007': ['Duplicate Message received', 'duplicate'],
  '20008': ['Duplicate Document received', 'duplicate'],
  '20009': ['Payload validation failure', 'structure'],
  '20010': ['Unrecognised Payload Recipient Organisation', 'not-found'],
  '20013': ['Success', 'informational'],
  '20014': ['Unable to Process Replacement Document', 'processing'],
  '20015': ['Message too large', 'processing'],
  '30001': ['Patient known here. (e.g. Patient is registered here)', 'informational'],
  '30002': ["Patient not known here. (aka 'patient record not present in system')", 'not-found'],
  '30003': ['Patient no longer at this clinical setting', 'business-rule'],
} satisfies Record<string, [string, IssueType]>;

export type Itk3Code = keyof typeof ITK3_CODES;

const BY_CAUSE: Partial<Record<Cause, Itk3Code>> = {
  unreadable: '10009',
  unroutable: '20002',
  executable: '20004',
  malware: '20004',
  'unsupported-type': '20005',
  envelope: '20006',
  'repeated-message': '20007',
  'repeated-document': '20008',
  'possible-duplicate': '20008',
  'recipient-mismatch': '20010',
  replacement: '20014',
  'replaces-unknown': '20014',
  'too-large': '20015',
};

// For a refusal that names no cause, by its HTTP status.
const BY_STATUS: Record<number, Itk3Code> = { 400: '10009', 404: '20002', 413: '20015', 415: '10009' };

export function itk3Coding(code: Itk3Code): Coding {
  return { system: ITK3_RESPONSE_CODES, code, display: ITK3_CODES[code][0] };
}

export function itk3CodeOf(issue: Issue | undefined): Itk3Code | undefined {
  return issue?.coding?.find(({ system }) => system === ITK3_RESPONSE_CODES)?.code as Itk3Code | undefined;
}

export function itk3CodeFor(cause = '', status = 0): Coding {
  const own = Object.hasOwn(ITK3_CODES, cause) ? (cause as Itk3Code) : undefined;
  return itk3Coding(own ?? BY_CAUSE[cause as Cause] ?? BY_STATUS[status] ?? '20009');
}
