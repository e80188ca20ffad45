import { createHash, randomUUID } from 'node:crypto';
import {
  entryFor,
  ORGANIZATION,
  patientElements,
  plain,
  PRACTITIONER,
  referenceTo,
  resource,
  sectionsOf,
  urn,
  uuidIdentifier,
} from './elements';
import { letterFrom, type LetterOptions, NARRATIVE_SECTIONS, snomed } from './options';

const MHD = 'https://profiles.ihe.net/ITI/MHD';
const VERIFICATION = {
  url: 'https://fhir.hl7.org.uk/StructureDefinition/Extension-UKCore-NHSNumberVerificationStatus',
  system: 'https://fhir.hl7.org.uk/CodeSystem/UKCore-NHSNumberVerificationStatusEngland',
};

/** The GP practice route's transaction, with its six resource types. */
export function gpTransaction(options: LetterOptions = {}) {
  return transaction(referencedLetter(letterFrom(options)));
}

/** MHD ITI-105: the content inline and the patient contained. */
export function documentReference(options: LetterOptions = {}) {
  const letter = letterFrom(options);
  const contents = letter.attachments.map(({ bytes }) => ({ data: bytes.toString('base64') }));
  return plain({
    resourceType: 'DocumentReference',
    contained: [{ ...patientOf(letter), id: 'patient' }],
    ...referenceElements(letter, contents, { subject: { reference: '#patient' } }),
  });
}

/** MHD ITI-65: a SubmissionSet, a DocumentReference, its Binaries and the Patient. */
export function mhdTransaction(options: LetterOptions = {}) {
  const letter = letterFrom(options);
  const patient = patientOf(letter);
  const binaries = binariesOf(letter);
  const subject = referenceTo(patient);
  const document = resource('DocumentReference', referenceElements(letter, binaries.map(linkTo), { subject }));
  const submissionSet = resource('List', {
    extension: [{ url: `${MHD}/StructureDefinition/ihe-sourceId`, valueIdentifier: { value: 'urn:oid:2.999.1' } }],
    identifier: [{ use: 'usual', system: 'urn:ietf:rfc:3986', value: `urn:uuid:${randomUUID()}` }],
    status: 'current',
    mode: 'working',
    code: { coding: [{ system: `${MHD}/CodeSystem/MHDlistTypes`, code: 'submissionset' }] },
    subject,
    date: letter.date,
    entry: [{ item: referenceTo(document) }],
  });
  return transaction([submissionSet, document, ...binaries, patient]);
}

/** A document Bundle whose letter is narrative. */
export function r4Document(options: LetterOptions = {}) {
  return plain(documentBundle(options));
}

/** A message that carries a DocumentReference, or with `payload: 'document'` a document Bundle. */
export function r4Message(
  options: LetterOptions & { payload?: 'reference' | 'document'; responseRequest?: string } = {},
) {
  const letter = letterFrom(options, { source: 'https://hospital.example/fhir' });
  const payload = options.payload === 'document' ? [documentBundle(options)] : referencedLetter(letter);
  const header = resource('MessageHeader', {
    id: letter.messageId,
    extension: options.responseRequest && [
      {
        url: 'http://hl7.org/fhir/StructureDefinition/messageheader-response-request',
        valueCode: options.responseRequest,
      },
    ],
    eventCoding: { system: 'http://terminology.hl7.org/CodeSystem/v2-0003', code: 'T02' },
    source: { endpoint: letter.source },
    focus: [referenceTo(payload[0])],
  });
  const entry = [header, ...payload].map(entryFor);
  return plain(resource('Bundle', { identifier: uuidIdentifier(), type: 'message', timestamp: letter.date, entry }));
}

function transaction(resources) {
  const entry = resources.map((each) => ({ ...entryFor(each), request: { method: 'POST', url: each.resourceType } }));
  return plain({ resourceType: 'Bundle', type: 'transaction', entry });
}

const patientOf = (letter) => resource('Patient', patientElements(letter, VERIFICATION));
const linkTo = (binary) => ({ url: urn(binary) });
const binariesOf = (letter) =>
  letter.attachments.map(({ contentType, bytes }) =>
    resource('Binary', { contentType, data: bytes.toString('base64') }),
  );

function partiesTo(letter) {
  const patient = patientOf(letter);
  const practitioner = resource('Practitioner', PRACTITIONER);
  const organization = resource('Organization', ORGANIZATION);
  const encounter = resource('Encounter', {
    status: 'finished',
    class: { system: 'http://terminology.hl7.org/CodeSystem/v3-ActCode', code: 'IMP', display: 'inpatient encounter' },
    subject: referenceTo(patient),
    period: { end: letter.date },
    serviceProvider: referenceTo(organization),
  });
  return {
    resources: [patient, encounter, practitioner, organization],
    links: {
      subject: referenceTo(patient),
      encounter: referenceTo(encounter),
      author: [referenceTo(practitioner)],
      custodian: referenceTo(organization),
    },
  };
}

/** A DocumentReference, followed by everything that it points to. */
function referencedLetter(letter) {
  const { resources, links } = partiesTo(letter);
  const binaries = binariesOf(letter);
  return [
    resource('DocumentReference', referenceElements(letter, binaries.map(linkTo), links)),
    ...binaries,
    ...resources,
  ];
}

function referenceElements(letter, contents, { encounter, ...links }) {
  const ofReference = ['current', 'superseded', 'entered-in-error'].includes(letter.status);
  const target = letter.replaces?.includes('DocumentReference/')
    ? { reference: letter.replaces }
    : { identifier: uuidIdentifier(letter.replaces) };
  const context = {
    encounter: encounter && [encounter],
    event: letter.event && [snomed(letter.event)],
    period: letter.event && { start: letter.date },
    practiceSetting: snomed(letter.careSetting),
  };
  return {
    masterIdentifier: uuidIdentifier(letter.identifier),
    status: ofReference ? letter.status : 'current',
    docStatus: ofReference ? undefined : letter.status,
    type: snomed(letter.type),
    date: letter.date,
    ...links,
    relatesTo: letter.replaces && [{ code: 'replaces', target }],
    description: letter.title,
    securityLabel: letter.confidentiality && [
      {
        coding: [{ system: 'http://terminology.hl7.org/CodeSystem/v3-Confidentiality', code: letter.confidentiality }],
      },
    ],
    content: letter.attachments.map(({ contentType, bytes, title }, index) => ({
      attachment: {
        contentType,
        ...contents[index],
        size: bytes.length,
        hash: createHash('sha1').update(bytes).digest('base64'),
        title,
      },
    })),
    context: Object.values(context).some(Boolean) ? context : undefined,
  };
}

function documentBundle(options: LetterOptions) {
  const letter = letterFrom(options, { sections: NARRATIVE_SECTIONS, status: 'final' });
  const { resources, links } = partiesTo(letter);
  const binaries = binariesOf(letter);
  const composition = resource('Composition', {
    extension: letter.careSetting && [
      {
        url: 'https://fhir.hl7.org.uk/StructureDefinition/Extension-UKCore-CareSettingType',
        valueCodeableConcept: snomed(letter.careSetting),
      },
    ],
    identifier: uuidIdentifier(letter.identifier),
    status: letter.status,
    type: snomed(letter.type),
    ...links,
    date: letter.date,
    title: letter.title,
    confidentiality: letter.confidentiality,
    relatesTo: letter.replaces && [{ code: 'replaces', targetIdentifier: uuidIdentifier(letter.replaces) }],
    event: letter.event && [{ code: [snomed(letter.event)], period: { start: letter.date } }],
    section: sectionsOf(letter, binaries),
  });
  return resource('Bundle', {
    identifier: uuidIdentifier(letter.identifier),
    type: 'document',
    timestamp: letter.date,
    entry: [composition, ...resources, ...binaries].map(entryFor),
  });
}
