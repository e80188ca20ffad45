import { type Parsed, text } from '@gpdocs/fhir';
import type { Letter } from '@gpdocs/ingestion';
import { readDocumentBundle } from './composition';
import { listsWithinLimit } from './limits';
import { type Located, root, within } from './located';
import type { ReadContext } from './reader';

/** The types of entry that can bring a letter. */
export const CARRIERS = ['DocumentReference', 'Binary', 'Bundle'];

const ROUTES = new Map([
  ['transaction', 'R4'],
  ['document', '{version}/Bundle'],
  ['message', '{version}/$process-message'],
  ['DocumentReference', 'R4/DocumentReference'],
  ['Binary', 'R4/Binary'],
]);

/** A further sentence, for a resource that another route would take. */
export function rightRoute({ resource, version }: Parsed): string {
  const kind = resource.resourceType === 'Bundle' ? (text(resource, 'type') ?? '') : resource.resourceType;
  const route = ROUTES.get(kind)?.replace('{version}', version);
  return route ? ` This is a ${kind}, which goes to POST /fhir/{ods}/${route}.` : '';
}

/** The root of the submission, if it is a Bundle of this type and within our limits. */
export function expectBundle(type: string, reading: ReadContext): Located | undefined {
  const { findings } = reading;
  const { resource } = reading.parsed;
  if (resource.resourceType !== 'Bundle') {
    const codes = { code: 'structure', cause: 'unreadable', status: 400 } as const;
    findings.refuse(`The body must be a Bundle of type ${type}.${rightRoute(reading.parsed)}`, 'http.body', codes);
    return undefined;
  }
  if (resource.type === type) return listsWithinLimit(root(resource), reading) ? root(resource) : undefined;
  findings.refuse(`The Bundle must be of type ${type}.${rightRoute(reading.parsed)}`, 'Bundle.type', {
    code: 'value',
    cause: 'envelope',
    status: 400,
  });
  return undefined;
}

/** A response is never filed, so a sender that put a letter in one must be able to find out. */
export function readResponse(message: Located, { findings }: ReadContext): Letter[] {
  const advice = 'This message is a response, so what it carries is not filed. Send a letter as a message of its own.';
  const carried = within(message).find(({ resource }) => CARRIERS.includes(resource.resourceType));
  if (carried) findings.warn(advice, carried.path);
  return [];
}

/** A submission that is a document Bundle. */
export async function readDocumentAlone(standard: string, reading: ReadContext): Promise<Letter[]> {
  const bundle = expectBundle('document', reading);
  return bundle ? readDocumentBundle(bundle, { standard }, reading) : [];
}
