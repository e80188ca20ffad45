// What STU3 and R4 write alike.
import { randomUUID } from 'node:crypto';

export const HOSPITAL = { ods: 'X99', name: 'Wrenfield General Hospital' };

export const urn = (resource) => `urn:uuid:${resource.id}`;
export const referenceTo = (resource) => ({ reference: urn(resource) });
export const entryFor = (resource) => ({ fullUrl: urn(resource), resource });
export const uuidIdentifier = (value: string = randomUUID()) => ({
  system: 'https://tools.ietf.org/html/rfc4122',
  value,
});
export const odsIdentifier = (value: string) => ({ system: 'https://fhir.nhs.uk/Id/ods-organization-code', value });

export function resource(resourceType: string, elements, profile?: string) {
  return { resourceType, id: randomUUID(), meta: profile && { profile: [profile] }, ...elements };
}

/** As it would come off the wire: nothing undefined, and no object shared between two places. */
export const plain = (value) => JSON.parse(JSON.stringify(value));

export function patientElements(letter, verification: { url: string; system: string }) {
  const status = letter.verified
    ? { code: '01', display: 'Number present and verified' }
    : { code: '02', display: 'Number present but not traced' };
  const identifier = {
    extension: [
      { url: verification.url, valueCodeableConcept: { coding: [{ system: verification.system, ...status }] } },
    ],
    system: 'https://fhir.nhs.uk/Id/nhs-number',
    value: letter.nhsNumber,
  };
  return {
    identifier: letter.nhsNumber === null ? undefined : [identifier],
    name: [{ use: 'official', family: letter.family, given: letter.given }],
    gender: letter.gender,
    birthDate: letter.birthDate,
    address: [{ use: 'home', line: ['14 Larkspur Row'], city: 'Wrenfield', postalCode: 'ZZ99 3AA' }],
  };
}

export const PRACTITIONER = {
  identifier: [{ system: 'https://fhir.nhs.uk/Id/sds-user-id', value: '999000000001' }],
  name: [{ use: 'official', family: 'Okonedo', given: ['Bea'], prefix: ['Dr'] }],
};

export const ORGANIZATION = {
  identifier: [odsIdentifier(HOSPITAL.ods)],
  name: HOSPITAL.name,
  telecom: [{ system: 'phone', value: '01632 960100', use: 'work' }],
};

/** The narrative sections, then one for each Binary. */
export function sectionsOf(letter, binaries) {
  const sections = [
    ...(letter.sections ?? []).map(({ title, html }) => ({
      title,
      text: { status: 'additional', div: `<div xmlns="http://www.w3.org/1999/xhtml">${html}</div>` },
    })),
    ...binaries.map((binary, index) => ({
      title: letter.attachments[index].title ?? letter.title,
      entry: [referenceTo(binary)],
    })),
  ];
  return sections.length > 0 ? sections : undefined;
}
