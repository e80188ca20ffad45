import type { Element } from './resource';

const UK = 'https://fhir.hl7.org.uk';

/** UK Core's extension for an NHS number that is present and verified. */
export function verifiedExtension(): Element {
  return {
    url: `${UK}/StructureDefinition/Extension-UKCore-NHSNumberVerificationStatus`,
    valueCodeableConcept: {
      coding: [{ system: `${UK}/CodeSystem/UKCore-NHSNumberVerificationStatusEngland`, code: '01' }],
    },
  };
}
