import { Model } from '../definitions/model';
import type { Issue } from '../outcome';
import { children, valuesOf, child, type Element, type FhirFormat, type FhirVersion, type Resource } from '../resource';
import type { Container } from '../spelling';
import { Attachments } from './attachments';
import { toUtf8 } from './encoding';
import { excerpt, LIMITS, unreadable } from './faults';
import { parseJson } from './json';
import { parseXml } from './xml';

export interface ParseOptions {
  version: FhirVersion;
  /** Told from the first character when absent. */
  format?: FhirFormat;
  charset?: string;
}

export interface Parsed {
  /** In FHIR's JSON shape, whichever format came. Long base64 is a placeholder: read it with `decodeBase64`. */
  resource: Resource;
  version: FhirVersion;
  format: FhirFormat;
  /** Faults of the XML that the tree cannot show, such as order. The validator returns them with its own. */
  issues: Issue[];
  /** The bytes of a base64Binary value, decoded once however often asked for. Rejects with a `Base64Error`. */
  decodeBase64(value: string): Promise<Buffer>;
  /** The line of an object or list in `resource`, or of one of its members. */
  lineOf(container: Container, key?: string | number): number | undefined;
}

/** What senders most often post in FHIR's place. */
const OTHER_BODIES: [start: RegExp, advice: string][] = [
  [/^\s*MSH\|/, 'The body is an HL7 v2 message, and not FHIR. It goes to POST /hl7/{ods}.'],
  [/^\s*%PDF-/, 'The body is a PDF, and not FHIR. Send it as base64, in a DocumentReference that names its patient.'],
];

/** Throws an `OutcomeError` only for a body that cannot be read beyond doubt. */
export async function parseResource(body: Buffer, options: ParseOptions): Promise<Parsed> {
  const { version } = options;
  const bytes = await toUtf8(body, options.charset);
  const format = formatOf(bytes, options.format);
  const model = Model.of(version);
  const attachments = new Attachments();
  const { resource, lines, issues } = await (format === 'json' ? parseJson : parseXml)(bytes, model, attachments);

  if (!model.resource(resource.resourceType)) {
    const text = `The root is not a type of resource that FHIR ${version} has. Check its name and the FHIR version.`;
    throw unreadable(text, lines.of(resource), 'structure', excerpt(resource.resourceType));
  }
  if (countEntries(resource) > LIMITS.entries) {
    const text = `The Bundle has more than ${LIMITS.entries} entries, which is the limit.`;
    throw unreadable(text, lines.of(resource), 'too-costly');
  }
  return {
    resource,
    version,
    format,
    issues,
    decodeBase64: (value) => attachments.decode(value),
    lineOf: (container, key) => lines.of(container, key),
  };
}

function formatOf(bytes: Buffer, declared: FhirFormat | undefined): FhirFormat {
  const first = bytes.find((byte) => byte !== 0x20 && byte !== 0x09 && byte !== 0x0a && byte !== 0x0d);
  if (first === undefined) throw unreadable('The body is empty. Send a FHIR resource as JSON or XML.', 1);
  const seen = first === 0x3c ? 'xml' : first === 0x7b || first === 0x5b ? 'json' : undefined;
  const other = seen ? undefined : OTHER_BODIES.find(([start]) => start.test(bytes.toString('latin1', 0, 16)));
  if (other) throw unreadable(other[1], 1);
  const format = declared ?? seen;
  if (format === undefined) throw unreadable('The body is neither JSON nor XML. Send a FHIR resource.', 1);
  if (seen === undefined || seen === format) return format;
  throw unreadable(`The body is declared as ${format.toUpperCase()}, but looks like ${seen.toUpperCase()}.`, 1);
}

function countEntries(resource: Element | undefined): number {
  if (resource?.resourceType !== 'Bundle') return 0;
  const nested = children(resource, 'entry').reduce((sum, entry) => sum + countEntries(child(entry, 'resource')), 0);
  return valuesOf(resource, 'entry').length + nested;
}
