import { type FhirReader, listsWithinLimit, readDocumentAlone, rightRoute, root } from '@gpdocs/fhir-letters';
import { R4 } from './bundle';
import { readDocumentReference } from './document-reference';

/** A DocumentReference on its own, as in MHD ITI-105. */
export function documentReferenceReader(ifNoneExist?: string): FhirReader {
  return {
    ...R4,
    async read(reading) {
      const { resource } = reading.parsed;
      if (resource.resourceType === 'DocumentReference') {
        const document = root(resource);
        return listsWithinLimit(document, reading)
          ? [await readDocumentReference(document, { ifNoneExist }, reading)]
          : [];
      }
      const fault = `The body must be a DocumentReference, as the URL says.${rightRoute(reading.parsed)}`;
      reading.findings.refuse(fault, 'http.body', { code: 'structure', status: 400 });
      return [];
    },
  };
}

/** A document Bundle on its own. */
export const documentBundleReader: FhirReader = { ...R4, read: (reading) => readDocumentAlone('r4', reading) };
