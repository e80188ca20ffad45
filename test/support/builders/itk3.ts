import { randomUUID } from 'node:crypto';
import {
  entryFor,
  HOSPITAL,
  odsIdentifier,
  ORGANIZATION,
  patientElements,
  plain,
  PRACTITIONER,
  referenceTo,
  resource,
  sectionsOf,
  uuidIdentifier,
} from './elements';
import { letterFrom, type LetterOptions, NARRATIVE_SECTIONS, snomed, TYPES } from './options';

const NHS = 'https://fhir.nhs.uk/STU3';
const UK = 'https://fhir.hl7.org.uk/STU3';
const nhsProfile = (name) => `${NHS}/StructureDefinition/${name}`;
const careConnect = (type, elements) => resource(type, elements, `${UK}/StructureDefinition/CareConnect-${type}-1`);

const VERIFICATION = {
  url: `${UK}/StructureDefinition/Extension-CareConnect-NHSNumberVerificationStatus-1`,
  system: `${UK}/CodeSystem/CareConnect-NHSNumberVerificationStatus-1`,
};

const SEND_DOCUMENT = { event: 'ITK007C', definition: 'ITK-GPConnectSendDocument-MessageDefinition-1' };
const TRANSFERS = {
  inpatient: { event: 'ITK003D', name: 'EDIS', type: TYPES.discharge },
  'mental-health': { event: 'ITK004D', name: 'MH', type: TYPES.discharge },
  emergency: { event: 'ITK005D', name: 'EC', type: TYPES.discharge, careSetting: '394576009' },
  outpatient: { event: 'ITK006D', name: 'OPL', type: TYPES.outpatient },
};

interface MessageOptions extends LetterOptions {
  /** RecipientType: FA unless this is false. */
  forAction?: boolean;
  senderReference?: string;
}
type Transfer = { kind?: keyof typeof TRANSFERS };

/** A GP Connect Send Document message, v2 unless told. The workflow ID travels outside it. */
export function sendDocument(options: MessageOptions & { version?: 'v1' | 'v2' | 1 | 2 } = {}) {
  const v1 = options.version === 'v1' || options.version === 1;
  const letter = letterFrom(
    options,
    v1 ? { type: TYPES.consultation, title: 'Consultation report', confidentiality: 'N' } : {},
  );
  return message(letter, { ...SEND_DOCUMENT, localExtension: v1 ? 'SendDocument-ConsultationReport' : 'None' });
}

/** A Transfer of Care letter as a bare STU3 document Bundle: an inpatient discharge unless told. */
export function tocDocument(options: LetterOptions & Transfer = {}) {
  const letter = transferLetter(options);
  const bundle = documentBundle(letter);
  return plain({ ...bundle, meta: { ...bundle.meta, lastUpdated: letter.date } });
}

/** The same letter in its ITK3 envelope. */
export function tocMessage(options: MessageOptions & Transfer = {}) {
  const { event, name } = TRANSFERS[options.kind ?? 'inpatient'];
  return message(transferLetter(options), {
    event,
    definition: `ITK-${name}-MessageDefinition-1`,
    localExtension: 'None',
  });
}

function transferLetter(options: LetterOptions & Transfer) {
  const { type, careSetting } = TRANSFERS[options.kind ?? 'inpatient'];
  return letterFrom(options, { type, careSetting, sections: NARRATIVE_SECTIONS });
}

function message(letter, { event, definition, localExtension }) {
  const payload = documentBundle(letter);
  const sender = resource(
    'Organization',
    { identifier: [odsIdentifier(HOSPITAL.ods)] },
    nhsProfile('CareConnect-ITK-Header-Organization-1'),
  );
  const recipientType =
    letter.forAction === false ? { code: 'FI', display: 'For Information' } : { code: 'FA', display: 'For Action' };
  const handling = [
    { url: 'BusAckRequested', valueBoolean: true },
    { url: 'InfAckRequested', valueBoolean: true },
    { url: 'RecipientType', valueCoding: { system: `${NHS}/CodeSystem/ITK-RecipientType-1`, ...recipientType } },
    { url: 'MessageDefinition', valueReference: { reference: `${NHS}/MessageDefinition/${definition}` } },
    { url: 'SenderReference', valueString: letter.senderReference ?? randomUUID() },
    { url: 'LocalExtension', valueString: localExtension },
  ];
  const header = resource(
    'MessageHeader',
    {
      id: letter.messageId,
      extension: [{ url: nhsProfile('Extension-ITK-MessageHandling-2'), extension: handling }],
      event: { system: `${NHS}/CodeSystem/ITK-MessageEvent-2`, code: event },
      sender: referenceTo(sender),
      timestamp: letter.date,
      source: { endpoint: letter.source ?? 'X99HC001' },
      focus: [referenceTo(payload)],
    },
    nhsProfile('ITK-MessageHeader-2'),
  );
  const entry = [header, sender, payload].map(entryFor);
  return plain(
    resource('Bundle', { identifier: uuidIdentifier(), type: 'message', entry }, nhsProfile('ITK-Message-Bundle-1')),
  );
}

function documentBundle(letter) {
  const patient = careConnect('Patient', patientElements(letter, VERIFICATION));
  const practitioner = careConnect('Practitioner', PRACTITIONER);
  const organization = careConnect('Organization', ORGANIZATION);
  const binaries = letter.attachments.map(({ contentType, bytes }) =>
    resource('Binary', { contentType, content: bytes.toString('base64') }, nhsProfile('ITK-Attachment-Binary-1')),
  );
  const composition = careConnect('Composition', {
    extension: letter.careSetting && [
      {
        url: `${UK}/StructureDefinition/Extension-CareConnect-CareSettingType-1`,
        valueCodeableConcept: snomed(letter.careSetting),
      },
    ],
    identifier: uuidIdentifier(letter.identifier),
    status: letter.status ?? 'final',
    type: snomed(letter.type),
    subject: referenceTo(patient),
    date: letter.date,
    author: [referenceTo(practitioner)],
    title: letter.title,
    confidentiality: letter.confidentiality,
    custodian: referenceTo(organization),
    relatesTo: letter.replaces && [{ code: 'replaces', targetIdentifier: uuidIdentifier(letter.replaces) }],
    event: letter.event && [{ code: [snomed(letter.event)], period: { start: letter.date } }],
    section: sectionsOf(letter, binaries),
  });
  const entry = [composition, patient, practitioner, organization, ...binaries].map(entryFor);
  return resource(
    'Bundle',
    { identifier: uuidIdentifier(letter.identifier), type: 'document', entry },
    nhsProfile('ITK-Document-Bundle-1'),
  );
}
