import type { Node } from '../node';
import { isAbsolute } from '../resolver';
import type { Run } from '../run';

/** Says what is wrong with a value, if anything. */
type Format = (text: string) => string | undefined;

const MAX_STRING = 1024 * 1024;
const MAX_INTEGER = 2 ** 31 - 1;

const DAY = /^(?!0000)(\d{4})(?:-(0[1-9]|1[0-2])(?:-(0[1-9]|[12]\d|3[01]))?)?$/;
const TIME = /^([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d+)?$/;
const ZONE = /(Z|[+-]((0\d|1[0-3]):[0-5]\d|14:00))$/;
const UUID = /^urn:uuid:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}(#|$)/;
const OID = /^urn:oid:[0-2](\.(0|[1-9]\d*)){1,128}$/;
const NOT_A_UUID = 'Follow urn:uuid: with a valid UUID, in lower case.';

function isDate(text: string): boolean {
  const [, year, month, day] = DAY.exec(text) ?? [];
  if (year === undefined) return false;
  return Number(day ?? 1) <= 28 || Number(day) <= new Date(Date.UTC(Number(year), Number(month), 0)).getUTCDate();
}

function moment(text: string, advice: string): string | undefined {
  if (text[10] !== 'T' || !isDate(text.slice(0, 10))) return advice;
  const time = text.slice(11);
  if (TIME.test(time)) return 'Add a time zone, such as Z or +01:00: a time must have one.';
  return TIME.test(time.replace(ZONE, '')) ? undefined : advice;
}

const uri: Format = (text) => {
  if (/\s/.test(text)) return 'Remove the white space from this URI, or write a space as %20.';
  if (text.startsWith('urn:uuid:') && !UUID.test(text)) return NOT_A_UUID;
  if (text.startsWith('urn:oid:') && !OID.test(text)) return 'Follow urn:oid: with a valid OID, such as 2.16.840.1.';
  return /^(oid|uuid):/.test(text) ? 'Start this URI with urn:oid: or urn:uuid:.' : undefined;
};

const integer =
  (min: number): Format =>
  (text) =>
    /^-?\d+$/.test(text) && Number(text) >= min && Number(text) <= MAX_INTEGER
      ? undefined
      : `Give a whole number from ${min} to ${MAX_INTEGER}.`;

const FORMATS: Record<string, Format | undefined> = {
  integer: integer(-MAX_INTEGER - 1),
  unsignedInt: integer(0),
  positiveInt: integer(1),
  id: (text) => (/^[A-Za-z0-9.-]{1,64}$/.test(text) ? undefined : 'Use 1 to 64 letters, digits, "-" or "." in an id.'),
  code: (text) =>
    /^\s|\s$|\s\s|[^\S ]/.test(text)
      ? 'Remove the stray white space: a code has only single spaces inside.'
      : undefined,
  date: (text) => (isDate(text) ? undefined : 'Give a real date, as YYYY-MM-DD, YYYY-MM or YYYY.'),
  dateTime: (text) =>
    isDate(text) ? undefined : moment(text, 'Give a real date as YYYY-MM-DD, or with a time as YYYY-MM-DDThh:mm:ssZ.'),
  instant: (text) => moment(text, 'Give a real date and time with seconds and a zone, as YYYY-MM-DDThh:mm:ssZ.'),
  time: (text) => (TIME.test(text) ? undefined : 'Give a time as hh:mm:ss, with no zone.'),
  uri,
  url: uri,
  canonical: (text) =>
    uri(text) ??
    (isAbsolute(text) || text.startsWith('#') ? undefined : 'Give an absolute URL, or #id, as a canonical.'),
  oid: (text) => (text.startsWith('urn:oid:') ? uri(text) : 'Start an oid with urn:oid:.'),
  uuid: (text) => (text.startsWith('urn:uuid:') ? uri(text) : 'Start a uuid with urn:uuid:.'),
};

const JSON_TYPES: Record<string, 'boolean' | 'number' | undefined> = {
  boolean: 'boolean',
  decimal: 'number',
  integer: 'number',
  unsignedInt: 'number',
  positiveInt: 'number',
};

export function checkPrimitive(node: Node, run: Run): void {
  const { value, type } = node;
  if (value === undefined) return;
  const fault =
    value === '' ? `Give ${node.name} a value, or leave it out.` : (typeFault(node, run) ?? formatFault(node));
  // Such a URN still names its entry, and only the type uuid has a pattern that forbids it.
  const severity = fault === NOT_A_UUID && type.name !== 'uuid' ? run.untidy : 'error';
  if (fault !== undefined) run.report.raise(severity, node, 'value', fault);
  else if (type.name === 'string' && typeof value === 'string' && value.trim() === '') {
    run.report.warning(node, 'value', `Give ${node.name} more than white space, or leave it out.`);
  }
}

function typeFault({ value, type, name }: Node, { parsed }: Run): string | undefined {
  const expected = JSON_TYPES[type.name] ?? 'string';
  if (typeof value === expected) return undefined;
  if (expected === 'string') return `Write ${name} as a string, in double quotes.`;
  const number = type.name === 'decimal' ? 'a number, such as 0.75' : 'a whole number';
  return `Write ${name} as ${expected === 'boolean' ? 'true or false' : number}${parsed.format === 'json' ? ', without quotes' : ''}.`;
}

function formatFault(node: Node): string | undefined {
  const { name } = node.type;
  if (name === 'base64Binary' || name === 'xhtml') return undefined;
  const text = node.written ?? '';
  // A data: URL holds an attachment, over which no regular expression may run.
  if (text.length > MAX_STRING)
    return node.is('uri') ? undefined : `Shorten ${node.name}: FHIR limits a string to 1 MB.`;
  return FORMATS[name]?.(text);
}
