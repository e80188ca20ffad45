import { child, children, type Element, text } from '@gpdocs/fhir';
import {
  checkIntegrity,
  decodeContent,
  distinct,
  isDocumentBundle,
  type Located,
  readBinary,
  type ReadContext,
  readLetter,
  resolve,
  type Subject,
  within,
  withinLimit,
} from '@gpdocs/fhir-letters';
import { checkAttachment, type LetterAttachment } from '@gpdocs/ingestion';

/** What a DocumentReference's attachments point at within the submission. */
export function contentTargets(document: Located, type: 'Binary' | 'Bundle'): Located[] {
  const urls = children(document.resource, 'content').map((content) => text(child(content, 'attachment'), 'url'));
  return distinct(urls.map((url) => resolve(document, url, type)));
}

export function contentBundles(document: Located): Located[] {
  return contentTargets(document, 'Bundle').filter(isDocumentBundle);
}

export async function readContent(
  document: Located,
  subject: Subject,
  reading: ReadContext,
): Promise<LetterAttachment[]> {
  const contents = children(document.resource, 'content');
  if (contents.length === 0) {
    reading.findings.refuse('The DocumentReference has no content.', `${document.path}.content`, { code: 'required' });
  }
  const declared = contents.flatMap((content, index) => {
    const all = children(content, 'attachment');
    return (all.length > 0 ? all : [{}]).map((attachment) => ({ attachment, index }));
  });
  const attachments: LetterAttachment[] = [];
  for (const { attachment, index } of declared) {
    const path = `${document.path}.content[${index}].attachment`;
    const [first, ...more] = await readAttachment({ document, attachment, path }, subject, reading);
    if (first) attachments.push({ ...first, declaredAt: index }, ...more);
    if (!withinLimit(Math.max(declared.length, attachments.length), 'attachments', path, reading)) return [];
  }
  return attachments;
}

interface Declared {
  document: Located;
  attachment: Element;
  path: string;
}

async function readAttachment(declared: Declared, subject: Subject, reading: ReadContext): Promise<LetterAttachment[]> {
  const { document, attachment, path } = declared;
  const [bundle] = resolve(document, text(attachment, 'url'), 'Bundle').filter(isDocumentBundle);
  if (bundle && attachment.data === undefined) {
    const [composition] = within(bundle, 'Composition');
    return composition ? readLetter(composition, bundle, subject.located, reading) : [];
  }
  const found = await readCopies(declared, reading);
  const [first] = found;
  if (!first) return [];
  if (found.some(({ sha256 }) => sha256 !== first.sha256)) {
    reading.findings.refuse('The attachment leads to more than one content, and they differ.', `${path}.url`);
  }
  await checkIntegrity(attachment, path, first, reading);
  return [first];
}

/** An attachment may hold its bytes, point at them, or both. */
async function readCopies({ document, attachment, path }: Declared, reading: ReadContext): Promise<LetterAttachment[]> {
  const url = text(attachment, 'url');
  const described = { contentType: text(attachment, 'contentType'), title: text(attachment, 'title') };
  const binaries = resolve(document, url, 'Binary');
  const copies = [];
  if (!withinLimit(binaries.length, 'Binaries at this url', `${path}.url`, reading)) return [];
  for (const binary of binaries) {
    copies.push(await readBinary(binary, reading, described));
    // The Binary states a type as well, and it is held to it.
    const stated = text(binary.resource, 'contentType');
    if (described.contentType && stated !== described.contentType) await readBinary(binary, reading);
  }
  const upload = url !== undefined && binaries.length === 0 ? await reading.uploaded?.(url) : undefined;
  if (upload) {
    const source = { ...described, bytes: upload.bytes, contentType: described.contentType ?? upload.contentType };
    copies.push({ ...(await checkAttachment({ ...source, path }, reading.findings)), uploadId: upload.id });
  }
  if (attachment.data !== undefined || url === undefined) {
    const bytes = await decodeContent(attachment, 'data', path, reading);
    copies.push(bytes && (await checkAttachment({ bytes, path, ...described }, reading.findings)));
  } else if (copies.length === 0) {
    const fault = `The attachment has no data, and its url is not that of a Binary sent with it${
      reading.uploaded ? ', or of one that this sender has uploaded to this practice' : ''
    }. No URL is fetched.`;
    reading.findings.refuse(fault, `${path}.url`, { code: 'not-found' });
  }
  return copies.filter((copy) => copy !== undefined);
}

/** The restrictions on those of a letter's files that were uploaded beforehand. */
export async function uploadRestrictions(
  attachments: LetterAttachment[],
  { uploaded }: ReadContext,
): Promise<string[]> {
  const uploads = attachments.flatMap(({ uploadId }) => (uploadId && uploaded ? [uploaded(`Binary/${uploadId}`)] : []));
  return (await Promise.all(uploads)).flatMap((upload) => upload?.restriction ?? []);
}
