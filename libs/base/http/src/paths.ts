import type { FhirVersion } from '@gpdocs/fhir';

// Where one channel's answers send a caller on to.

export function baseUrl(publicUrl: string, ods: string, version: FhirVersion = 'R4'): string {
  return `${publicUrl}/fhir/${encodeURIComponent(ods.toUpperCase())}/${version}`;
}

export function documentPath(practice: string, id: string): string {
  return `/api/v1/gp-practice/${encodeURIComponent(practice)}/documents/${id}`;
}
