import type { Ending } from './base64';

const HEAD_BYTES = 1024;

/** How files of each kind start, and what one that is whole ends with. */
const SIGNATURES: { start: string; end?: string }[] = [
  { start: '%PDF-', end: '%%EOF' },
  { start: '{\\rtf', end: '}' },
  { start: '\x89PNG\r\n', end: 'IEND' },
  { start: '\xff\xd8\xff', end: '\xff\xd9' },
  { start: 'PK\x03\x04', end: 'PK\x05\x06' },
  { start: '\xd0\xcf\x11\xe0' },
  { start: 'GIF87a' },
  { start: 'GIF89a' },
  { start: 'II*\0' },
  { start: 'MM\0*' },
];

export const MARKUP = /^(\xef\xbb\xbf)?(<\?xml|<!doctype|<html)/i;

export function signatureOf(head: string): (typeof SIGNATURES)[number] | undefined {
  return SIGNATURES.find(({ start }) => head.startsWith(start));
}

/**
 * HL7 v2 gives no size or hash, and base64 that is cut short can still be valid, so the file itself is asked.
 * Gives a sentence if part of it is missing.
 */
export function missingPart(bytes: Buffer, ending: Ending, declared: string | undefined): string | undefined {
  const head = bytes.toString('latin1', 0, HEAD_BYTES);
  const tail = bytes.toString('latin1', Math.max(0, bytes.length - HEAD_BYTES));
  const isPdf = /(^|[\r\n\xbf])%PDF-/.test(head);
  if (declared === 'application/pdf' && !signatureOf(head) && !head.includes('%PDF-') && tail.includes('%%EOF')) {
    return 'The PDF has an end but no start, so its first part is missing.';
  }
  if (ending === 'padded') return undefined;
  if (isPdf && head.includes(' obj')) {
    // A PDF that is linearised, or has been changed, has an earlier end marker too, with more objects after it.
    const end = bytes.lastIndexOf('%%EOF');
    return end >= 0 && !bytes.includes(' obj', end) ? undefined : 'The PDF is cut short: it does not end in %%EOF.';
  }
  if (isPdf && ending === 'whole-group') return undefined;
  return hasItsEnd(bytes, head, tail) ? undefined : 'The file is cut short.';
}

function hasItsEnd(bytes: Buffer, head: string, tail: string): boolean {
  const end = MARKUP.test(head) ? '>' : signatureOf(head)?.end;
  if (end === undefined) return true;
  // Text has its last character all the way through. A picture may have a camera's notes after its end.
  return end.length === 1 ? tail.replaceAll('\0', '').trimEnd().endsWith(end) : bytes.includes(end, 0, 'latin1');
}
