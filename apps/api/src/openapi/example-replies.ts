import { type Element, operationOutcome, type Resource } from '@gpdocs/fhir';
import {
  documentBundle,
  entryOf,
  exampleBinary,
  examplePatient,
  examplePdf,
  resourceOf,
  wholeReference,
} from './example-letter';
import { SAMPLE_ID, SAMPLE_TIME } from './samples';

const LETTER_EVENT = 'https://hospital.example.org/events/letter';
const SOURCE = { endpoint: 'https://gpdocs.example.org/fhir/Y99901/R4' };

const saying = (text: string) => (): Resource =>
  operationOutcome([{ severity: 'information', code: 'informational', text }]);
const stored = saying('Stored.');
const valid = saying('No errors were found.');
const pdf = (): string => examplePdf('letter');
const reference = (): Resource => wholeReference('reference');
const bundle = (type: string, entry: Element): Resource => ({ resourceType: 'Bundle', type, entry: [entry] });
const found = (): Resource => bundle('searchset', { ...entryOf(reference()), search: { mode: 'match' } });

function responseMessage(event: Element): Resource {
  const response = { identifier: SAMPLE_ID, code: 'ok' };
  return bundle('message', entryOf(resourceOf('response', 'MessageHeader', { ...event, source: SOURCE, response })));
}

const ITK3_RESPONSE = { system: 'https://fhir.nhs.uk/STU3/CodeSystem/ITK-MessageEvent-2', code: 'ITK008M' };
const PUBLISHED = { status: 'active', date: SAMPLE_TIME };

function capabilities(version: Element): Resource {
  const implementation = { description: 'Letters for Example Road Surgery', url: SOURCE.endpoint };
  const rest = [
    { mode: 'server', resource: [{ type: 'Bundle', interaction: [{ code: 'create' }, { code: 'read' }] }] },
  ];
  return {
    resourceType: 'CapabilityStatement',
    ...PUBLISHED,
    kind: 'instance',
    implementation,
    ...version,
    format: ['json', 'xml'],
    rest,
  };
}

const AUDIT_EVENT = {
  resourceType: 'AuditEvent',
  type: { system: 'http://terminology.hl7.org/CodeSystem/audit-event-type', code: 'rest' },
  subtype: [{ system: 'urn:gpdocs:audit-action', code: 'submit' }],
  recorded: SAMPLE_TIME,
  outcome: '0',
  agent: [{ who: { identifier: { system: 'urn:gpdocs:client', value: 'example-hospital' } }, requestor: true }],
  source: { observer: { display: 'gpdocs' } },
};

/** Answers, cut to their main parts. The keys are as in `requestExamples`. */
export const replyExamples: Record<string, () => unknown> = {
  submitDocument: saying('Bundle successfully processed and document accepted for GP practice Y99901'),
  submitTransaction: () =>
    bundle('transaction-response', {
      response: { status: '201 Created', location: `DocumentReference/${SAMPLE_ID}/_history/1` },
    }),
  createDocumentReference: reference,
  createBinary: () => exampleBinary('upload'),
  createBundle: stored,
  createBundleStu3: stored,
  processMessage: () => responseMessage({ eventUri: LETTER_EVENT }),
  processMessageStu3: () =>
    responseMessage({
      event: ITK3_RESPONSE,
      timestamp: SAMPLE_TIME,
    }),
  submitHl7Message: () =>
    'MSH|^~\\&|GPDOCS||EPR|Example Hospital^X99^L|20260302101501||ACK^T02^ACK|1|P|2.5.1\rMSA|AA|MSG00001\r',
  validateResource: valid,
  validateResourceOfType: valid,
  validateResourceStu3: valid,
  validateResourceOfTypeStu3: valid,
  searchDocumentReferences: found,
  searchDocumentReferencesByForm: found,
  readDocumentReference: reference,
  readBinary: () => exampleBinary('letter'),
  'readBinary */*': pdf,
  'readBinaryVersion */*': pdf,
  readBundle: () => documentBundle('document', 'R4'),
  readBundleStu3: () => documentBundle('transfer of care', 'STU3'),
  readEntry: () => examplePatient('letter'),
  readCapabilities: () => capabilities({ fhirVersion: '4.0.1' }),
  readCapabilitiesStu3: () => capabilities({ fhirVersion: '3.0.2', acceptUnknown: 'extensions' }),
  readMessageDefinition: () => ({ resourceType: 'MessageDefinition', ...PUBLISHED, eventUri: LETTER_EVENT }),
  readMessageDefinitionStu3: () => ({ resourceType: 'MessageDefinition', ...PUBLISHED, event: ITK3_RESPONSE }),
  listAuditEvents: () => ({ items: [AUDIT_EVENT], next: SAMPLE_ID }),
  fetchAttachment: pdf,
  fetchOriginal: () => JSON.stringify(reference()),
};
