import type { Resource } from '@gpdocs/fhir';
import { handlingExtension, SEND_DOCUMENT } from '@gpdocs/itk3';
import {
  documentBundle,
  entryOf,
  exampleBinary,
  examplePatient,
  examplePdf,
  HOSPITAL_CODE,
  identifierFor,
  inItk,
  linkedReference,
  linkTo,
  pdfInBase64,
  resourceOf,
  wholeReference,
} from './example-letter';
import { SAMPLE_PATIENT, SAMPLE_TIME } from './samples';

/** The bodies that no schema can make, by operation id, with a media type after it where they differ by type. */
export const requestExamples: Record<string, () => unknown> = {
  submitDocument: () => transaction('letter'),
  submitTransaction: () => transaction('transaction'),
  createDocumentReference: () => wholeReference('reference'),
  createBinary: () => exampleBinary('upload'),
  'createBinary application/pdf': () => examplePdf('upload'),
  'createBinary */*': () => examplePdf('upload'),
  createBundle: () => documentBundle('document', 'R4'),
  createBundleStu3: () => documentBundle('transfer of care', 'STU3'),
  processMessage: () => r4Message('message'),
  processMessageStu3: () => sendDocument('send document'),
  submitHl7Message: () => hl7Message('HL7 v2'),
  putSender: () => ({ name: 'Example Hospital' }),
  validateResource: () => examplePatient('valid'),
  validateResourceOfType: () => examplePatient('valid'),
  validateResourceStu3: () => examplePatient('valid', 'STU3'),
  validateResourceOfTypeStu3: () => examplePatient('valid', 'STU3'),
  searchDocumentReferencesByForm: () => ({ 'patient.identifier': SAMPLE_PATIENT.nhsNumber }),
};

function transaction(name: string): Resource {
  const entry = linkedReference(name).map((one) => ({
    ...entryOf(one),
    request: { method: 'POST', url: one.resourceType },
  }));
  return { resourceType: 'Bundle', type: 'transaction', entry };
}

function r4Message(name: string): Resource {
  const resources = linkedReference(name);
  const header = resourceOf(name, 'MessageHeader', {
    eventUri: 'https://hospital.example.org/events/letter',
    source: { endpoint: 'https://hospital.example.org/fhir' },
    focus: [linkTo(resources[0])],
  });
  return resourceOf(name, 'Bundle', {
    type: 'message',
    timestamp: SAMPLE_TIME,
    entry: [header, ...resources].map(entryOf),
  });
}

function sendDocument(name: string): Resource {
  const envelope = `${name} envelope`;
  const payload = documentBundle(name, 'STU3');
  const sender = resourceOf(envelope, 'Organization', { identifier: [HOSPITAL_CODE] });
  const handling = {
    definition: `${SEND_DOCUMENT}-1`,
    acknowledged: true,
    forAction: true,
    senderReference: 'DS-0042',
  };
  const header = resourceOf(envelope, 'MessageHeader', {
    extension: [handlingExtension(handling)],
    event: { system: 'https://fhir.nhs.uk/STU3/CodeSystem/ITK-MessageEvent-2', code: 'ITK007C' },
    sender: linkTo(sender),
    timestamp: SAMPLE_TIME,
    source: { endpoint: 'X99HC001' },
    focus: [linkTo(payload)],
  });
  const resources = [
    inItk(header, 'ITK-MessageHeader-2'),
    inItk(sender, 'CareConnect-ITK-Header-Organization-1'),
    payload,
  ];
  const message = { identifier: identifierFor(envelope), type: 'message', entry: resources.map(entryOf) };
  return inItk(resourceOf(envelope, 'Bundle', message), 'ITK-Message-Bundle-1');
}

function hl7Message(name: string): string {
  const { nhsNumber, family, given, birthDate } = SAMPLE_PATIENT;
  return [
    'MSH|^~\\&|EPR|Example Hospital^X99^L|GPDOCS||20260302101500||MDM^T02^MDM_T02|MSG00001|P|2.5.1',
    'EVN|T02|20260302101500',
    `PID|1||${nhsNumber}^^^NHS^NH||${family}^${given}||${birthDate.replaceAll('-', '')}|F${'|'.repeat(24)}01`,
    'PV1|1|I',
    'TXA|1|DS|AP|||20260302093000|||^Example^Bea^^^Dr|||DS-0001^EPR|||||AU',
    `OBX|1|ED|373942005^Discharge summary^SCT||^application^pdf^Base64^${pdfInBase64(name)}||||||F`,
  ].join('\r\n');
}
