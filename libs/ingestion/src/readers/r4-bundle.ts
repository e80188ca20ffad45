import { child, text } from '@gpdocs/fhir';
import { readBinary, withinLimit } from './attachments';
import { type Context, isDocumentBundle, readDocumentBundle } from './composition';
import { readDocumentReference } from './document-reference';
import { contentTargets } from './document-reference-content';
import { type Located, root, within } from './located';
import type { Draft, Reading } from './reader';

const MOST_DOCUMENTS = 100;

/** The root of the submission, if it is a Bundle of this type. */
export function expectBundle(type: string, { parsed, findings }: Reading): Located | undefined {
  const { resource } = parsed;
  if (resource.resourceType !== 'Bundle') {
    const codes = { code: 'structure', itk3: '10009', status: 400 } as const;
    findings.refuse(`The body must be a Bundle of type ${type}.`, 'http.body', codes);
    return undefined;
  }
  if (resource.type === type) return root(resource);
  findings.refuse(`The Bundle must be of type ${type}.`, 'Bundle.type', { code: 'value', itk3: '20006', status: 400 });
  return undefined;
}

/** Reads the documents among an R4 Bundle's entries: DocumentReferences, and document Bundles that stand alone. */
export async function readDocuments(
  bundle: Located,
  entries: Located[],
  context: Omit<Context, 'standard'>,
  reading: Reading,
): Promise<Draft[]> {
  const references = entries.filter(({ resource }) => resource.resourceType === 'DocumentReference');
  if (references.length > MOST_DOCUMENTS) return tooMany(reading);
  const content = new Set(
    references.flatMap((one) => [...contentTargets(one, 'Binary'), ...contentTargets(one, 'Bundle')]),
  );
  const documents = entries.filter((one) => references.includes(one) || (isDocumentBundle(one) && !content.has(one)));
  if (documents.length > MOST_DOCUMENTS) return tooMany(reading);

  const drafts: Draft[] = [];
  for (const document of documents) {
    const ifNoneExist = text(child(document.entry, 'request'), 'ifNoneExist');
    if (isDocumentBundle(document)) {
      drafts.push(...(await readDocumentBundle(document, { ...context, standard: 'r4' }, reading)));
    } else {
      drafts.push(await readDocumentReference(document, { ...context, ifNoneExist }, reading));
    }
  }
  const strays = within(bundle, 'Binary').filter((binary) => !content.has(binary));
  await adoptStrays(strays, drafts, reading);
  return drafts;
}

function tooMany({ findings }: Reading): Draft[] {
  findings.refuse(`A submission may hold at most ${MOST_DOCUMENTS} documents.`, 'Bundle.entry', { code: 'too-costly' });
  return [];
}

/** A Binary that nothing points at must not be dropped, and must not be filed on a guessed patient. */
async function adoptStrays(strays: Located[], drafts: Draft[], reading: Reading): Promise<void> {
  const [draft, ...others] = drafts;
  if (!draft || !withinLimit(strays.length, 'Bundle.entry', reading)) return;
  for (const stray of strays) {
    const attachment = await readBinary(stray, reading);
    const known = drafts.some(({ attachments }) => attachments.some(({ sha256 }) => sha256 === attachment?.sha256));
    if (!attachment || known) continue;
    if (others.length > 0) {
      reading.findings.refuse('No document points at this Binary, so there is doubt over whose it is.', stray.path);
    } else {
      reading.findings.warn('No attachment points at this Binary. It follows the others.', stray.path);
      draft.attachments.push(attachment);
    }
  }
}
