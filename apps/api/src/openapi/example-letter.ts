import { v5 } from 'uuid';
import { type Element, type FhirVersion, type Resource, verifiedExtension } from '@gpdocs/fhir';
import { SAMPLE_ID, SAMPLE_PATIENT, SAMPLE_TIME } from './samples';

// Each example has a name, from which its ids and its PDF are made, so that none is a repeat of another.

const UK = 'https://fhir.hl7.org.uk/STU3';
const DISCHARGE = { coding: [{ system: 'http://snomed.info/sct', code: '373942005', display: 'Discharge summary' }] };
export const HOSPITAL_CODE = { system: 'https://fhir.nhs.uk/Id/ods-organization-code', value: 'X99' };

const STU3_VERIFIED = {
  url: `${UK}/StructureDefinition/Extension-CareConnect-NHSNumberVerificationStatus-1`,
  valueCodeableConcept: {
    coding: [{ system: `${UK}/CodeSystem/CareConnect-NHSNumberVerificationStatus-1`, code: '01' }],
  },
};

export const identifierFor = (name: string): Element => ({
  system: 'https://tools.ietf.org/html/rfc4122',
  value: v5(name, SAMPLE_ID),
});
export const urnOf = ({ id }: Resource): string => `urn:uuid:${id as string}`;
export const linkTo = (resource: Resource): Element => ({ reference: urnOf(resource) });
export const entryOf = (resource: Resource): Element => ({ fullUrl: urnOf(resource), resource });

export function resourceOf(name: string, resourceType: string, elements: Element): Resource {
  return { resourceType, id: v5(`${name} ${resourceType}`, SAMPLE_ID), ...elements };
}

/** One page with one line, all in ASCII. */
export function examplePdf(name: string): string {
  const line = `BT /F1 12 Tf 72 770 Td (An example letter: ${name}) Tj ET`;
  const font = '<</Font<</F1<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>';
  const objects = [
    '<</Type/Catalog/Pages 2 0 R>>',
    '<</Type/Pages/Kids[3 0 R]/Count 1>>',
    `<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents 4 0 R/Resources${font}>>`,
    `<</Length ${line.length}>>\nstream\n${line}\nendstream`,
  ];
  let [body, places] = ['%PDF-1.4\n', 'xref\n0 5\n0000000000 65535 f \n'];
  for (const [index, object] of objects.entries()) {
    places += `${String(body.length).padStart(10, '0')} 00000 n \n`;
    body += `${index + 1} 0 obj\n${object}\nendobj\n`;
  }
  return `${body}${places}trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n${body.length}\n%%EOF\n`;
}

export const pdfInBase64 = (name: string): string => Buffer.from(examplePdf(name)).toString('base64');

export function exampleBinary(name: string, version: FhirVersion = 'R4'): Resource {
  const key = version === 'R4' ? 'data' : 'content';
  return resourceOf(name, 'Binary', { contentType: 'application/pdf', [key]: pdfInBase64(name) });
}

export function examplePatient(name: string, version: FhirVersion = 'R4'): Resource {
  const { nhsNumber, family, given, birthDate } = SAMPLE_PATIENT;
  const extension = [version === 'R4' ? verifiedExtension() : STU3_VERIFIED];
  return resourceOf(name, 'Patient', {
    identifier: [{ extension, system: 'https://fhir.nhs.uk/Id/nhs-number', value: nhsNumber }],
    name: [{ use: 'official', family, given: [given] }],
    gender: 'female',
    birthDate,
  });
}

function partiesTo(name: string, version: FhirVersion): [patient: Resource, author: Resource, hospital: Resource] {
  return [
    examplePatient(name, version),
    resourceOf(name, 'Practitioner', {
      identifier: [{ system: 'https://fhir.nhs.uk/Id/sds-user-id', value: '999000000001' }],
      name: [{ family: 'Example', given: ['Bea'], prefix: ['Dr'] }],
    }),
    resourceOf(name, 'Organization', {
      identifier: [HOSPITAL_CODE],
      name: 'Example Hospital',
      telecom: [{ system: 'phone', value: '01632 960100' }],
    }),
  ];
}

function referenceOf(name: string, attachment: Element, links: Element): Resource {
  return resourceOf(name, 'DocumentReference', {
    masterIdentifier: identifierFor(name),
    status: 'current',
    type: DISCHARGE,
    date: SAMPLE_TIME,
    description: 'Discharge summary',
    ...links,
    content: [{ attachment: { contentType: 'application/pdf', ...attachment } }],
  });
}

/** With its patient and its content inside it. */
export function wholeReference(name: string): Resource {
  const links = { contained: [{ ...examplePatient(name), id: 'patient' }], subject: { reference: '#patient' } };
  return referenceOf(name, { data: pdfInBase64(name) }, links);
}

/** An R4 DocumentReference, followed by everything that it points to. */
export function linkedReference(name: string): [Resource, ...Resource[]] {
  const [patient, author, hospital] = partiesTo(name, 'R4');
  const binary = exampleBinary(name);
  const stay = resourceOf(name, 'Encounter', {
    status: 'finished',
    class: { system: 'http://terminology.hl7.org/CodeSystem/v3-ActCode', code: 'IMP' },
    subject: linkTo(patient),
  });
  const links = {
    subject: linkTo(patient),
    author: [linkTo(author)],
    custodian: linkTo(hospital),
    context: { encounter: [linkTo(stay)] },
  };
  return [referenceOf(name, { url: urnOf(binary) }, links), binary, patient, stay, author, hospital];
}

export function documentBundle(name: string, version: FhirVersion): Resource {
  const [patient, author, hospital] = partiesTo(name, version);
  const binary = exampleBinary(name, version);
  const div = '<div xmlns="http://www.w3.org/1999/xhtml">The discharge summary is attached.</div>';
  const composition = resourceOf(name, 'Composition', {
    identifier: identifierFor(name),
    status: 'final',
    type: DISCHARGE,
    subject: linkTo(patient),
    date: SAMPLE_TIME,
    author: [linkTo(author)],
    title: 'Discharge summary',
    custodian: linkTo(hospital),
    section: [{ title: 'Letter', text: { status: 'additional', div }, entry: [linkTo(binary)] }],
  });
  const resources = [composition, patient, author, hospital, binary];
  const bundle = { identifier: identifierFor(name), type: 'document' };
  if (version === 'R4')
    return resourceOf(name, 'Bundle', { ...bundle, timestamp: SAMPLE_TIME, entry: resources.map(entryOf) });
  const entry = resources.map((one) =>
    entryOf(
      one === binary
        ? inItk(one, 'ITK-Attachment-Binary-1')
        : { ...one, meta: { profile: [`${UK}/StructureDefinition/CareConnect-${one.resourceType}-1`] } },
    ),
  );
  return inItk(resourceOf(name, 'Bundle', { ...bundle, entry }), 'ITK-Document-Bundle-1');
}

export function inItk(resource: Resource, profile: string): Resource {
  const meta = { lastUpdated: SAMPLE_TIME, profile: [`https://fhir.nhs.uk/STU3/StructureDefinition/${profile}`] };
  return { ...resource, meta };
}
