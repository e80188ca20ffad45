import type { FhirVersion } from '@gpdocs/fhir';
import { readDocumentBundle } from './composition';
import { readDocumentReference } from './document-reference';
import { listsWithinLimit } from './limits';
import { root } from './located';
import { expectBundle } from './r4-bundle';
import type { Reader } from './reader';

/** A DocumentReference on its own, as in MHD ITI-105. */
export function documentReferenceReader(ifNoneExist?: string): Reader {
  return {
    version: 'R4',
    standard: 'r4',
    async read(reading) {
      const { resource } = reading.parsed;
      if (resource.resourceType === 'DocumentReference') {
        const document = root(resource);
        return listsWithinLimit(document, reading)
          ? [await readDocumentReference(document, { ifNoneExist }, reading)]
          : [];
      }
      const fault = 'The body must be a DocumentReference, as the URL says.';
      reading.findings.refuse(fault, 'http.body', { code: 'structure', status: 400 });
      return [];
    },
  };
}

/** A document Bundle on its own. In STU3 that is a Transfer of Care letter. */
export function documentBundleReader(version: FhirVersion): Reader {
  const standard = version === 'R4' ? 'r4' : 'transfer-of-care';
  return {
    version,
    standard,
    async read(reading) {
      const bundle = expectBundle('document', reading);
      return bundle ? readDocumentBundle(bundle, { standard }, reading) : [];
    },
  };
}
