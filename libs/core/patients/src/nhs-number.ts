export const NHS_NUMBER = 'https://fhir.nhs.uk/Id/nhs-number';

/** It is printed as 999 999 9999, and sometimes with hyphens. */
export function normaliseNhsNumber(written: string): string {
  return written.replace(/[\s-]/g, '');
}

export function isValidNhsNumber(number: string): boolean {
  if (!/^\d{10}$/.test(number)) return false;
  // The weights run from 10 down to 1, and the check digit makes the sum a multiple of 11.
  return [...number].reduce((sum, digit, index) => sum + Number(digit) * (10 - index), 0) % 11 === 0;
}
