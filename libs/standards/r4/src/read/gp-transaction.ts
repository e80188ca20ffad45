import { child, children } from '@gpdocs/fhir';
import { expectBundle, type FhirReader, type Located, within } from '@gpdocs/fhir-letters';
import { R4, readDocuments } from './bundle';
import { methodOf } from './transaction';

const MANDATORY = ['DocumentReference', 'Binary', 'Patient', 'Encounter', 'Practitioner', 'Organization'];

/** The R4 transaction that the GP practice route takes. */
export const gpTransactionReader: FhirReader = {
  ...R4,
  // The route does nothing with an entry's request, and its own senders leave that out.
  tolerated: ['bdl-3'],
  async read(reading) {
    const { resource } = reading.parsed;
    if (resource.resourceType === 'Bundle' && (!resource.type || children(resource, 'entry').length === 0)) {
      reading.findings.refuse('Invalid or missing FHIR Bundle structure.', 'Bundle', { code: 'structure' });
    }
    const bundle = expectBundle('transaction', reading);
    if (!bundle) return [];
    const inline = within(bundle, 'DocumentReference').some(hasInlineContent);
    for (const type of MANDATORY) {
      if (within(bundle, type).length > 0 || (type === 'Binary' && inline)) continue;
      reading.findings.refuse(`Missing mandatory FHIR resource: ${type}`, 'Bundle.entry', { code: 'required' });
    }
    const deletion = children(resource, 'entry').findIndex((entry) => methodOf(entry) === 'DELETE');
    if (deletion >= 0) {
      const fault =
        'Nothing can be deleted. To recall a letter, send one that replaces it, or withdraw its submission.';
      reading.findings.refuse(fault, `Bundle.entry[${deletion}].request.method`, { code: 'not-supported' });
    }
    return readDocuments(bundle, within(bundle), {}, reading);
  },
};

function hasInlineContent({ resource }: Located): boolean {
  return children(resource, 'content').some((content) => child(content, 'attachment')?.data !== undefined);
}
