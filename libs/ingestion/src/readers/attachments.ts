import { Base64Error, type Element, text, valuesOf } from '@gpdocs/fhir';
import { digest } from '@gpdocs/platform';
import { identifyMedia, MEDIA_FAULTS } from '../media';
import type { Located } from './located';
import type { DraftAttachment, Reading } from './reader';

type Hashes = Pick<DraftAttachment, 'sha256' | 'sha1'>;

// Several documents may point at one Binary.
const hashed = new WeakMap<Buffer, Hashes>();

export interface Source {
  bytes: Buffer;
  contentType: string | undefined;
  path: string;
  title?: string;
}

export async function draftAttachment(source: Source & { contentType: string }): Promise<DraftAttachment> {
  const { bytes, contentType, path, title = null } = source;
  const hashes = hashed.get(bytes) ?? { sha256: await digest('sha256', bytes), sha1: await digest('sha1', bytes) };
  hashed.set(bytes, hashes);
  return { bytes, contentType, path, title, ...hashes };
}

/** The bytes of an Attachment or a Binary. Undefined if they are refused. */
export async function decodeContent(
  holder: Element,
  name: string,
  path: string,
  { parsed, findings }: Reading,
): Promise<Buffer | undefined> {
  const expression = `${path}.${name}`;
  const [value = '', ...more] = valuesOf(holder, name);
  if (typeof value !== 'string' || more.length > 0) {
    findings.refuse('The content must be one base64 string.', expression, { code: 'structure', status: 400 });
    return undefined;
  }
  try {
    const bytes = await parsed.decodeBase64(value);
    if (bytes.length > 0) return bytes;
    findings.refuse('The attachment has no content.', expression, { code: 'required' });
  } catch (error) {
    if (!(error instanceof Base64Error)) throw error;
    findings.refuse(error.message, expression, { code: 'value', status: 400 });
  }
  return undefined;
}

/** Holds bytes against the type that they claim, and against the types that we take. */
export async function inspect(source: Source, { findings }: Reading): Promise<DraftAttachment> {
  const { contentType, verdict, detected } = identifyMedia(source.contentType, source.bytes);
  const expression = `${source.path}.contentType`;
  if (verdict === 'not-approved' || verdict === 'unsupported') {
    findings.refuse(MEDIA_FAULTS[verdict].text, expression, MEDIA_FAULTS[verdict]);
  } else if (verdict === 'mismatch') {
    const seen = detected ? `: it looks like ${detected}` : '';
    findings.check('content-mismatch', `An attachment is declared as ${contentType}, but is not${seen}.`, expression);
  }
  return draftAttachment({ ...source, contentType });
}

export async function readBinary(
  binary: Located,
  reading: Reading,
  described: { title?: string; contentType?: string } = {},
): Promise<DraftAttachment | undefined> {
  const { resource, path } = binary;
  const { version } = reading.parsed;
  const [name, otherName] = version === 'R4' ? (['data', 'content'] as const) : (['content', 'data'] as const);
  if (resource[otherName] !== undefined && resource[name] === undefined) {
    const fault = `This route takes FHIR ${version}, in which a Binary's bytes are in ${name}, not ${otherName}.`;
    reading.findings.refuse(fault, `${path}.${otherName}`, { code: 'structure', status: 400 });
    return undefined;
  }
  const bytes = await decodeContent(resource, name, path, reading);
  const contentType = described.contentType ?? text(resource, 'contentType');
  return bytes && inspect({ bytes, contentType, path, title: described.title }, reading);
}

/** `Attachment.size` and `hash` describe the decoded bytes. */
export async function checkIntegrity(
  declared: Element,
  path: string,
  { bytes, sha1 }: DraftAttachment,
  reading: Reading,
): Promise<void> {
  if (valuesOf(declared, 'size').some((size) => Number(size) !== bytes.length)) {
    const fault = `The declared size is wrong: the content is ${bytes.length} bytes once decoded.`;
    reading.findings.refuse(fault, `${path}.size`, { code: 'value' });
  }
  if (declared.hash === undefined) return;
  const hash = await decodeContent(declared, 'hash', path, reading);
  // IHE's examples long gave the digest as hex text, and senders have copied them.
  if (hash && hash.toString('hex') !== sha1 && hash.toString('latin1').toLowerCase() !== sha1) {
    const fault = 'The declared hash is wrong: it must be the SHA-1 of the decoded content, in base64.';
    reading.findings.refuse(fault, `${path}.hash`, { code: 'value' });
  }
}
