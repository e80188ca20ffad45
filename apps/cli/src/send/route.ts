import { isUtf8 } from 'node:buffer';
import { child, children, type Element, type FhirVersion, parseResource, type Resource, text } from '@gpdocs/fhir';
import { HL7V2_MEDIA_TYPE, isMeantAsHl7v2 } from '@gpdocs/hl7v2';
import { versionOf } from '../fhir-version';
import { type SendOptions, Unsendable } from './options';
import { isMeantAsFhir, wrapFile } from './wrap-file';

const GP_ROUTE_TYPES = ['DocumentReference', 'Binary', 'Patient', 'Encounter', 'Practitioner', 'Organization'];

const TRANSFER_OF_CARE = new Map([
  ['ITK003D', 'TOC_FHIR_IP_DISCH'],
  ['ITK004D', 'TOC_FHIR_MH_DISCH'],
  ['ITK005D', 'TOC_FHIR_EC_DISCH'],
  ['ITK006D', 'TOC_FHIR_OP_ATTEN'],
]);

export interface Submission {
  path: string;
  headers: Record<string, string>;
  body: Buffer;
}

/** Goes by what a file holds. FHIR and HL7 v2 are sent byte for byte, as they were saved. */
export async function routeFor(file: Buffer, options: SendOptions, name = ''): Promise<Submission> {
  const isMessage = isMeantAsHl7v2(file, name);
  const body = isMessage || isMeantAsFhir(file) ? file : wrapFile(file, options);
  // A folder may mix encodings, and a UTF-8 file read as another would be filed with garbled names.
  const charset = isUtf8(body) ? undefined : options.encoding;
  const ods = encodeURIComponent(options.practice);
  const parameter = charset ? `; charset=${charset}` : '';
  if (isMessage) return { path: `/hl7/${ods}`, headers: { 'content-type': HL7V2_MEDIA_TYPE + parameter }, body };
  const { resource, format } = await parseResource(body, { version: 'R4', charset });
  const version = options.fhir ?? versionByShape(resource) ?? versionOf(body);
  const headers = { 'content-type': `application/fhir+${format}${parameter}` };
  const to = (path: string, more = {}): Submission => ({ path, headers: { ...headers, ...more }, body });

  if (resource.resourceType === 'DocumentReference') return to(`/fhir/${ods}/R4/DocumentReference`);
  switch (resource.resourceType === 'Bundle' && resource.type) {
    case 'transaction':
      return to(suitsGpRoute(resource) ? `/api/v1/gp-practice/${ods}/documents` : `/fhir/${ods}/R4`);
    case 'document':
      return to(`/fhir/${ods}/${version}/Bundle`);
    case 'message': {
      const workflow = version === 'STU3' && { 'mex-workflowid': options.workflow ?? workflowOf(headerOf(resource)) };
      return to(`/fhir/${ods}/${version}/$process-message`, workflow || {});
    }
    default:
      throw new Unsendable(
        'As FHIR, it must be a DocumentReference, or a Bundle of type transaction, document or message.',
      );
  }
}

function entriesOf(bundle: Resource): Element[] {
  return children(bundle, 'entry').flatMap((entry) => children(entry, 'resource'));
}

function headerOf(bundle: Resource): Element | undefined {
  return entriesOf(bundle).find(({ resourceType }) => resourceType === 'MessageHeader');
}

/** Surer than profiles, which senders leave out, or carry over from STU3 to R4. */
function versionByShape(resource: Resource): FhirVersion | undefined {
  if (resource.type === 'message') return headerOf(resource)?.event === undefined ? 'R4' : 'STU3';
  if (resource.type !== 'document') return undefined;
  // A document is dated by its timestamp in R4, and by meta.lastUpdated in STU3.
  if (resource.timestamp !== undefined) return 'R4';
  return child(resource, 'meta')?.lastUpdated ? 'STU3' : undefined;
}

function suitsGpRoute(bundle: Resource): boolean {
  const entries = entriesOf(bundle);
  const has = (type: string): boolean => entries.some(({ resourceType }) => resourceType === type);
  const supersedes = has('Parameters') || entries.some(({ status }) => status === 'superseded');
  return GP_ROUTE_TYPES.every(has) && !has('List') && !supersedes;
}

/** Nothing in a message tells Send Document 1 from 2, so version 1 needs --workflow. */
function workflowOf(header: Element | undefined): string {
  return TRANSFER_OF_CARE.get(text(child(header, 'event'), 'code') ?? '') ?? 'GPCONNECT_SEND_DOCUMENT';
}
