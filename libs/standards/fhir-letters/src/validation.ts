import type { Counter } from '@opentelemetry/api';
import { type FhirVersion, isError, type Issue } from '@gpdocs/fhir';
import type { Findings } from '@gpdocs/ingestion';
import { meter } from '@gpdocs/platform';

// The validator warns that it lacks these definitions. Our readers check them, and the noise would hide the flags.
const READ_BY_US =
  /snomed\.info\/sct|NHSNumberVerificationStatus|CareSettingType|\/STU3\/\w+\/(Extension-|CareConnect-|ITK-)/;

let validations: Counter | undefined;

export function countValidation(version: FhirVersion, issues: Issue[]): void {
  const description = 'Results of FHIR validation, for submissions that could be parsed.';
  validations ??= meter().createCounter('gpdocs_validations_total', { description });
  const warned = issues.some(({ severity }) => severity === 'warning');
  validations.add(1, { version, result: issues.some(isError) ? 'invalid' : warned ? 'warnings' : 'valid' });
}

export function addValidation(issues: Issue[], findings: Findings): void {
  // A subject that leads nowhere has a check of its own, which alone decides.
  const noPatient = findings.failedAt('nhs-number-missing').map((expression) => `${expression}.reference`);
  const isKnown = ({ code, expression = '' }: Issue): boolean => code === 'not-found' && noPatient.includes(expression);
  findings.checkAll(
    'fhir-invalid',
    issues.filter((issue) => (isError(issue) || !READ_BY_US.test(issue.text)) && !isKnown(issue)),
  );
}
