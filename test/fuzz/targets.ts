import { fhirTarget } from './fhir';
import { hl7v2Target, mllpTarget } from './hl7v2';
import { patientListTarget } from './patient-list';
import { storedTarget } from './stored';

/** Each parser that we wrote. */
export const TARGETS = {
  'fhir-json': () => fhirTarget('json'),
  'fhir-xml': () => fhirTarget('xml'),
  hl7v2: hl7v2Target,
  mllp: mllpTarget,
  'patient-list': patientListTarget,
  stored: storedTarget,
};
