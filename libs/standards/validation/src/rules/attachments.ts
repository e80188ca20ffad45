import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { Base64Error } from '@gpdocs/fhir';
import type { Node } from '../node';
import type { Run } from '../run';

const BYTES_PER_TURN = 8 << 20;

/** Checks a base64Binary, and what its Attachment says of it. */
export async function checkBase64(node: Node, run: Run): Promise<void> {
  const bytes = await decode(node, run);
  const attachment = node.parent;
  if (!bytes || node.name !== 'data' || attachment?.type.name !== 'Attachment') return;

  const size = attachment.child('size');
  if (typeof size?.value === 'number' && size.value !== bytes.length) {
    run.report.error(size, 'value', 'Set size to the number of bytes in data, once decoded from base64.');
  }
  const hash = attachment.child('hash');
  const declared = hash && (await decode(hash, run));
  if (!hash || !declared) return;
  const digest = await sha1(bytes);
  if (declared.equals(digest)) return;
  // IHE's examples long taught this spelling.
  if (declared.length === 40 && declared.toString('latin1').toLowerCase() === digest.toString('hex')) {
    run.report.warning(hash, 'value', 'Give hash as the base64 of the 20 SHA-1 bytes, not of their hexadecimal text.');
  } else {
    run.report.error(hash, 'value', 'Set hash to the SHA-1 of the decoded data, in base64.');
  }
}

async function decode(node: Node, { parsed, report }: Run): Promise<Buffer | undefined> {
  if (typeof node.value !== 'string' || node.value === '') return undefined;
  try {
    const bytes = await parsed.decodeBase64(node.value);
    if (bytes.length === 0) report.error(node, 'value', `Give ${node.name} more than white space, or leave it out.`);
    return bytes;
  } catch (error) {
    if (!(error instanceof Base64Error)) throw error;
    report.error(node, 'value', error.message);
    return undefined;
  }
}

async function sha1(bytes: Buffer): Promise<Buffer> {
  const hash = createHash('sha1');
  for (let start = 0; start < bytes.length; start += BYTES_PER_TURN) {
    if (start > 0) await setImmediate();
    hash.update(bytes.subarray(start, start + BYTES_PER_TURN));
  }
  return hash.digest();
}
