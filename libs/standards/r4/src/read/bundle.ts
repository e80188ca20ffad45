import { child, text } from '@gpdocs/fhir';
import {
  type Context,
  embeddedFiles,
  type FhirReader,
  isDocumentBundle,
  type Located,
  readBinary,
  type ReadContext,
  readDocumentBundle,
  within,
  withinLimit,
} from '@gpdocs/fhir-letters';
import type { Letter } from '@gpdocs/ingestion';
import { entryLocations } from '../locations';
import { readDocumentReference } from './document-reference';
import { contentTargets } from './document-reference-content';

/** What every R4 reader shares. It refuses more than STU3 does, as its sender is on the line to mend the fault. */
export const R4: Omit<FhirReader, 'read'> = {
  version: 'R4',
  refuses: ['fhir-invalid', 'nhs-number-invalid'],
  locate: entryLocations,
};

/** Reads the documents among an R4 Bundle's entries: DocumentReferences, and document Bundles that stand alone. */
export async function readDocuments(
  bundle: Located,
  entries: Located[],
  context: Omit<Context, 'standard'>,
  reading: ReadContext,
): Promise<Letter[]> {
  const references = entries.filter(({ resource }) => resource.resourceType === 'DocumentReference');
  if (!withinLimit(references.length, 'documents', 'Bundle.entry', reading)) return [];
  const content = new Set(
    references.flatMap((one) => [...contentTargets(one, 'Binary'), ...contentTargets(one, 'Bundle')]),
  );
  const documents = entries.filter((one) => references.includes(one) || (isDocumentBundle(one) && !content.has(one)));
  if (!withinLimit(documents.length, 'documents', 'Bundle.entry', reading)) return [];

  const letters: Letter[] = [];
  for (const document of documents) {
    const ifNoneExist = text(child(document.entry, 'request'), 'ifNoneExist');
    if (isDocumentBundle(document)) {
      letters.push(...(await readDocumentBundle(document, { ...context, standard: 'r4' }, reading)));
    } else {
      letters.push(await readDocumentReference(document, { ...context, ifNoneExist }, reading));
    }
  }
  const strays = within(bundle, 'Binary').filter((binary) => !content.has(binary));
  await adoptStrays(strays, letters, reading);
  const delivered = new Set([...documents, ...content, ...strays]);
  for (const { path } of entries.filter((entry) => !delivered.has(entry) && embeddedFiles(entry).length > 0)) {
    const advice = 'The file in this entry is not delivered. To deliver it, send it in a DocumentReference.';
    reading.findings.warn(advice, path);
  }
  return letters;
}

/** A Binary that nothing points at must not be dropped, and must not be filed on a guessed patient. */
async function adoptStrays(strays: Located[], letters: Letter[], reading: ReadContext): Promise<void> {
  const [letter, ...others] = letters;
  if (!letter || !withinLimit(strays.length, 'Binaries that nothing points at', 'Bundle.entry', reading)) return;
  for (const stray of strays) {
    const attachment = await readBinary(stray, reading);
    const known = letters.some(({ attachments }) => attachments.some(({ sha256 }) => sha256 === attachment?.sha256));
    if (!attachment || known) continue;
    if (others.length > 0) {
      reading.findings.refuse('No document points at this Binary, so there is doubt over whose it is.', stray.path);
    } else {
      reading.findings.warn('No attachment points at this Binary. It follows the others.', stray.path);
      letter.attachments.push(attachment);
    }
  }
}
