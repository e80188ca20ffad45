import { child, text } from '@gpdocs/fhir';
import { readBinary } from './attachments';
import { type Context, isDocumentBundle, readDocumentBundle } from './composition';
import { readDocumentReference } from './document-reference';
import { contentTargets } from './document-reference-content';
import { embeddedFiles } from './embedded-files';
import { listsWithinLimit, withinLimit } from './limits';
import { type Located, root, within } from './located';
import type { Draft, Reading } from './reader';

/** The root of the submission, if it is a Bundle of this type and within our limits. */
export function expectBundle(type: string, reading: Reading): Located | undefined {
  const { findings } = reading;
  const { resource } = reading.parsed;
  if (resource.resourceType !== 'Bundle') {
    const codes = { code: 'structure', itk3: '10009', status: 400 } as const;
    findings.refuse(`The body must be a Bundle of type ${type}.`, 'http.body', codes);
    return undefined;
  }
  if (resource.type === type) return listsWithinLimit(root(resource), reading) ? root(resource) : undefined;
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
  if (!withinLimit(references.length, 'documents', 'Bundle.entry', reading)) return [];
  const content = new Set(
    references.flatMap((one) => [...contentTargets(one, 'Binary'), ...contentTargets(one, 'Bundle')]),
  );
  const documents = entries.filter((one) => references.includes(one) || (isDocumentBundle(one) && !content.has(one)));
  if (!withinLimit(documents.length, 'documents', 'Bundle.entry', reading)) return [];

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
  const delivered = new Set([...documents, ...content, ...strays]);
  for (const { path } of entries.filter((entry) => !delivered.has(entry) && embeddedFiles(entry).length > 0)) {
    const advice = 'The file in this entry is not delivered. To deliver it, send it in a DocumentReference.';
    reading.findings.warn(advice, path);
  }
  return drafts;
}

/** A Binary that nothing points at must not be dropped, and must not be filed on a guessed patient. */
async function adoptStrays(strays: Located[], drafts: Draft[], reading: Reading): Promise<void> {
  const [draft, ...others] = drafts;
  if (!draft || !withinLimit(strays.length, 'Binaries that nothing points at', 'Bundle.entry', reading)) return;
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
