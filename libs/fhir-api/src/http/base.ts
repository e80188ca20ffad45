import type { FhirVersion } from '@gpdocs/fhir';

export function baseUrl(publicUrl: string, ods: string, version: FhirVersion = 'R4'): string {
  return `${publicUrl}/fhir/${encodeURIComponent(ods.toUpperCase())}/${version}`;
}
