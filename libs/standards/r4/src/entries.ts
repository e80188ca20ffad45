import { createHash } from 'node:crypto';
import { children, type Resource, spellingOf, text } from '@gpdocs/fhir';
import { isDocumentBundle, type Located, nhsNumbersIn, subjectNumbers, within } from '@gpdocs/fhir-letters';
import type { Document, StoredSubmission } from '@gpdocs/inbox';
import { entryIndex } from './locations';
import { contentBundles } from './read/document-reference-content';

/** The NHS numbers of a Patient, or of the subject of any other entry. */
export function nhsNumbersOf(entry: Located): string[] {
  if (entry.resource.resourceType !== 'Patient') return subjectNumbers(entry);
  return nhsNumbersIn(entry.resource, entry.path).map(({ number }) => number);
}

export function bytesOf(binary: Resource): Buffer {
  const data = text(binary, 'data') ?? '';
  return Buffer.from(spellingOf(binary, 'data', data) ?? data, 'base64');
}

/** The document Bundle that a document came as, or that its DocumentReference points at. It never guesses. */
export function bundleOf(document: Document, sent: Located, submission: StoredSubmission): Located | undefined {
  if (isDocumentBundle(sent)) return sent;
  if (sent.resource.resourceType === 'DocumentReference') return contentBundles(sent)[0];
  const index = submission.details.locations?.indexOf(`DocumentReference/${document.id}`) ?? -1;
  const reference = within(sent).find((one) => entryIndex(one) === index);
  if (reference) return contentBundles(reference)[0];

  const bundles = within(sent).filter(isDocumentBundle);
  const [own] = document.details.identifiers;
  const named = bundles.filter(({ resource }) =>
    children(resource, 'identifier').some(
      (one) => own && own.system === text(one, 'system') && own.value === text(one, 'value'),
    ),
  );
  if (named.length === 1) return named[0];
  return submission.documentIds.length === 1 ? bundles[0] : undefined;
}

/** The documents whose content an entry is, if it is a Binary or a Bundle. */
export function holdersOf(entry: Located, documents: Document[], submission: StoredSubmission): Document[] {
  const { resource, parent, path } = entry;
  if (resource.resourceType === 'Bundle' && parent) {
    return documents.filter((document) => bundleOf(document, parent, submission)?.path === path);
  }
  if (resource.resourceType !== 'Binary') return [];
  const hash = createHash('sha256').update(bytesOf(resource)).digest('hex');
  return documents.filter(({ details }) => details.attachments.some(({ sha256 }) => sha256 === hash));
}

/** The documents about an entry's patient. One that names none of their patients may tell of any of them. */
export function documentsAbout(entry: Located, documents: Document[]): Document[] {
  const numbers = nhsNumbersOf(entry);
  const about = documents.filter(({ details }) => numbers.includes(details.patientKey));
  return about.length > 0 ? about : documents;
}
