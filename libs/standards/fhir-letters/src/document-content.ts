import { children, type Element, isResource, type Parsed, type Resource, text } from '@gpdocs/fhir';
import { checkAttachment, type LetterAttachment, toAttachment } from '@gpdocs/ingestion';
import { renderLetter } from '@gpdocs/rendering';
import { memo } from '@gpdocs/validation';
import { checkIntegrity, decodeContent, readBinary } from './attachments';
import { type EmbeddedFile, embeddedFiles } from './embedded-files';
import { withinLimit } from './limits';
import { ANY_TYPE, follow, type Located, resolve, within } from './located';
import type { ReadContext } from './reader';

// The attachments of a document Bundle.

/** Many letters may share one Patient, and each repeats all of it. */
const MOST_LAID_OUT_MB = 64;

// Several attachments may point at one Bundle.
const renderings = memo((_composition: Located) => new Map<Located | undefined, Buffer>());
const laidOut = memo((_parsed: Parsed) => ({ bytes: 0 }));
const filesIn = memo(embeddedFiles);

/** The narrative as an HTML letter, and then any files. */
export async function readLetter(
  composition: Located,
  bundle: Located,
  patient: Located | undefined,
  reading: ReadContext,
): Promise<LetterAttachment[]> {
  const { resource, path } = composition;
  if (fileHolders(bundle).length === 0 && !resource.section && !resource.text) {
    const fault = 'The document has no content: no section, narrative or attachment.';
    reading.findings.refuse(fault, path, { code: 'required' });
  }
  const lookUp = (reference: Element): Resource | undefined => follow(composition, reference, ANY_TYPE)?.resource;
  let bytes = renderings(composition).get(patient);
  if (!bytes) {
    const total = laidOut(reading.parsed);
    if (total.bytes > MOST_LAID_OUT_MB * 2 ** 20) {
      const fault = `The letters, once laid out, come to more than the limit of ${MOST_LAID_OUT_MB} MB.`;
      reading.findings.refuse(fault, path, { code: 'too-costly', cause: 'too-large' });
      return [];
    }
    bytes = Buffer.from(renderLetter({ composition: resource, patient: patient?.resource, resolve: lookUp }));
    renderings(composition).set(patient, bytes);
    total.bytes += bytes.length;
  }
  const letter = { bytes, contentType: 'text/html', path: bundle.path, title: text(resource, 'title') };
  return [await toAttachment(letter), ...(await readFiles(composition, bundle, reading))];
}

/** Send Document's files. The main one is the first PDF. */
export async function readSentFiles(
  composition: Located,
  bundle: Located,
  reading: ReadContext,
): Promise<LetterAttachment[]> {
  if (fileHolders(bundle).length === 0) {
    const fault = 'The document has no attachment: add a Binary.';
    reading.findings.refuse(fault, `${bundle.path}.entry`, { code: 'required' });
  }
  const files = await readFiles(composition, bundle, reading);
  const main = files.find(({ contentType }) => contentType === 'application/pdf');
  return main ? [main, ...files.filter((file) => file !== main)] : files;
}

/** The Binaries that sections refer to, in their order, each with its section's title. */
export const referencedBinaries = memo((composition: Located): Map<Element, string | undefined> => {
  const found = new Map<Element, string | undefined>();
  const visit = (section: Element): void => {
    for (const entry of children(section, 'entry')) {
      const binary = follow(composition, entry, 'Binary')?.resource;
      if (binary && !found.has(binary)) found.set(binary, text(section, 'title'));
    }
    children(section, 'section').forEach(visit);
  };
  children(composition.resource, 'section').forEach(visit);
  return found;
});

/** The entries that are files or hold some. A stylesheet is not for reading. */
export const fileHolders = memo((bundle: Located): Located[] => {
  const [first = bundle] = within(bundle);
  const links = children(bundle.resource, 'link').filter(({ relation }) => relation === 'stylesheet');
  const stylesheets = new Set(links.map((link) => resolve(first, text(link, 'url'), 'Binary')[0]));
  const isStylesheet = (entry: Located): boolean =>
    stylesheets.has(entry) && /^text\/(css|xsl)/i.test(text(entry.resource, 'contentType') ?? '');
  return within(bundle).filter((entry) => filesIn(entry).length > 0 && !isStylesheet(entry));
});

/** Every file, referred to or not: leaving one out would lose it. */
async function readFiles(composition: Located, bundle: Located, reading: ReadContext): Promise<LetterAttachment[]> {
  const holders = fileHolders(bundle);
  const all = holders.flatMap(filesIn);
  if (!withinLimit(all.length, 'attachments', bundle.path, reading)) return [];
  for (const { path } of holders.filter(({ resource }) => resource.resourceType === 'Bundle')) {
    reading.findings.refuse('There is doubt over whose the files in this inner Bundle are. Send it on its own.', path);
  }

  const titles = referencedBinaries(composition);
  const referenced = [...titles.keys()].flatMap((binary) => all.filter(({ element }) => element === binary));
  const attachments: LetterAttachment[] = [];
  for (const file of new Set([...referenced, ...all.filter(({ element }) => isResource(element)), ...all])) {
    const { element, path } = file;
    const attachment = await (isResource(element)
      ? readBinary({ resource: element, path }, reading, { title: titles.get(element) })
      : readInline(file, reading));
    const isCopy = !isResource(element) && attachments.some(({ sha256 }) => sha256 === attachment?.sha256);
    if (attachment && !isCopy) attachments.push(attachment);
  }
  return attachments;
}

async function readInline(
  { element, path }: EmbeddedFile,
  reading: ReadContext,
): Promise<LetterAttachment | undefined> {
  const bytes = await decodeContent(element, 'data', path, reading);
  if (!bytes) return undefined;
  const described = { contentType: text(element, 'contentType'), title: text(element, 'title') };
  const attachment = await checkAttachment({ bytes, path, ...described }, reading.findings);
  await checkIntegrity(element, path, attachment, reading);
  return attachment;
}
