import { Base64Error, type Element, text, valuesOf } from '@gpdocs/fhir';
import { checkAttachment, type LetterAttachment } from '@gpdocs/ingestion';
import type { Located } from './located';
import type { ReadContext } from './reader';

/** The bytes of an Attachment or a Binary. Undefined if they are refused. */
export async function decodeContent(
  holder: Element,
  name: string,
  path: string,
  { parsed, findings }: ReadContext,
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

export async function readBinary(
  binary: Located,
  reading: ReadContext,
  described: { title?: string; contentType?: string } = {},
): Promise<LetterAttachment | undefined> {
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
  return bytes && checkAttachment({ bytes, contentType, path, title: described.title }, reading.findings);
}

/** `Attachment.size` and `hash` describe the decoded bytes. */
export async function checkIntegrity(
  declared: Element,
  path: string,
  { bytes, sha1 }: LetterAttachment,
  reading: ReadContext,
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
