import type { Ending } from './base64';

const HEAD_BYTES = 1024;

/** How files of each kind start, and what one that is whole has near its end. */
const SIGNATURES: { start: string; end?: string }[] = [
  { start: '%PDF-', end: '%%EOF' },
  { start: '{\\rtf', end: '}' },
  { start: '\x89PNG\r\n', end: 'IEND' },
  { start: '\xff\xd8\xff', end: '\xff\xd9' },
  { start: 'PK\x03\x04', end: 'PK\x05\x06' },
  { start: '\xd0\xcf\x11\xe0' },
  { start: 'II*\0' },
  { start: 'MM\0*' },
];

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
  const signature = signatureOf(head);
  if (declared === 'application/pdf' && !signature && !head.includes('%PDF-') && tail.includes('%%EOF')) {
    return 'The PDF has an end but no start, so its first part is missing.';
  }
  if (ending === 'padded' || !signature?.end) return undefined;
  if (signature.start === '%PDF-' && head.includes(' obj')) {
    // A linearised PDF has an end marker after its first page too, but states its length.
    const length = Number(/\/Linearized[^>]{0,200}?\/L (\d+)/.exec(head)?.[1] ?? 0);
    const isWhole = tail.includes('%%EOF') || (bytes.length >= length && bytes.includes('%%EOF'));
    return isWhole ? undefined : 'The PDF is cut short: it does not end in %%EOF.';
  }
  const isWhole = signature.end === '}' ? /\}[\s\0]*$/.test(tail) : tail.includes(signature.end);
  return isWhole || ending === 'whole-group' ? undefined : 'The file is cut short.';
}
