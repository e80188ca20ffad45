import { child, children } from '@gpdocs/fhir';
import { type Located, within } from './located';
import { expectBundle, readDocuments } from './r4-bundle';
import type { Reader } from './reader';

const MANDATORY = ['DocumentReference', 'Binary', 'Patient', 'Encounter', 'Practitioner', 'Organization'];

/** The R4 transaction that the GP practice route takes. */
export const gpTransactionReader: Reader = {
  version: 'R4',
  standard: 'r4',
  async read(reading) {
    const bundle = expectBundle('transaction', reading);
    if (!bundle) return [];
    const inline = within(bundle, 'DocumentReference').some(hasInlineContent);
    for (const type of MANDATORY) {
      if (within(bundle, type).length > 0 || (type === 'Binary' && inline)) continue;
      reading.findings.refuse(`Missing mandatory FHIR resource: ${type}`, 'Bundle.entry', { code: 'required' });
    }
    return readDocuments(bundle, within(bundle), {}, reading);
  },
};

function hasInlineContent({ resource }: Located): boolean {
  return children(resource, 'content').some((content) => child(content, 'attachment')?.data !== undefined);
}
