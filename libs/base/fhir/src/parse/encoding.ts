import { isAscii, isUtf8 } from 'node:buffer';
import { setImmediate } from 'node:timers/promises';
import iconv from 'iconv-lite';
import { safeName, unreadable } from './faults';

const CHUNK = 1 << 20;

const BYTE_ORDER_MARKS: [encoding: string, mark: number[]][] = [
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];

const isWide = (encoding: string): boolean => /^(utf-?(16|32)|ucs-?[24]|unicode$)/i.test(encoding);
const namesUtf8 = (encoding: string): boolean => /^utf-?8$/i.test(encoding);

/** The body as UTF-8 with no byte-order mark. A mark outranks the request's charset, and that the XML declaration. */
export async function toUtf8(body: Buffer, charset: string | undefined): Promise<Buffer> {
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, index) => body[index] === byte));
  const bytes = marked ? body.subarray(marked[1].length) : body;
  const encoding = marked?.[0] ?? declaredEncoding(body, charset);
  if (!namesUtf8(encoding)) return isMislabelledUtf8(bytes, encoding) ? bytes : transcode(bytes, encoding);
  if (isUtf8(bytes)) return bytes;
  throw unreadable(
    'The body is not valid UTF-8. Send it as UTF-8, or declare its encoding in the charset or the XML declaration.',
    firstLineNotUtf8(bytes),
  );
}

/**
 * Many HTTP clients and XML writers put a single-byte label on whatever they send. Real text in such an encoding is
 * all but never valid UTF-8 with a multi-byte character in it, so then the label is the mistake.
 */
export function isMislabelledUtf8(bytes: Buffer, label: string): boolean {
  return !isAscii(bytes) && isUtf8(bytes) && isSingleByte(label);
}

function isSingleByte(label: string): boolean {
  if (/^(base64|hex)$/i.test(label) || !iconv.encodingExists(label)) return false;
  const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  return iconv.decode(everyByte, label).length === everyByte.length && !/utf|ucs|cesu/i.test(label);
}

function declaredEncoding(body: Buffer, charset: string | undefined): string {
  const head = body.toString('latin1', 0, 400).replaceAll('\0', '');
  const inXml = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']/.exec(head)?.[1];
  const wide = wideEncoding(body);
  if (wide !== undefined) {
    if ([charset, inXml].some((declared) => declared !== undefined && isWide(declared))) return wide;
    throw unreadable(`The body looks like ${wide.toUpperCase()}, but does not declare that encoding. Send UTF-8.`, 1);
  }
  // Writers often say UTF-16 of text that they then save as UTF-8, and HTTP clients say UTF-8 of anything.
  const [first, second] = [charset, inXml].filter((declared) => declared && !isWide(declared));
  if (first === undefined) return 'utf-8';
  return namesUtf8(first) && second !== undefined && !isUtf8(body) ? second : first;
}

/** JSON and XML start with an ASCII character, so the zeros around it give the width and the byte order. */
function wideEncoding(body: Buffer): string | undefined {
  if (body.length < 4) return undefined;
  const zeros = [0, 1, 2, 3].map((index) => (body[index] === 0 ? '0' : 'x')).join('');
  return { '000x': 'utf-32be', x000: 'utf-32le', '0x0x': 'utf-16be', x0x0: 'utf-16le' }[zeros];
}

async function transcode(bytes: Buffer, declared: string): Promise<Buffer> {
  // As browsers do: text called Latin-1 that uses 0x80 to 0x9F means Windows' punctuation, not control codes.
  const encoding: string = /^(iso[-_]?8859-1|latin-?1)$/i.test(declared) ? 'windows-1252' : declared;
  const name = safeName(declared).toUpperCase();
  if (/^(base64|hex|binary)$/i.test(encoding) || !iconv.encodingExists(encoding)) {
    throw unreadable(`The encoding ${name} is not one that we can read. Send UTF-8.`, 1, 'not-supported');
  }
  if (!isWide(encoding) && !/utf-?7/i.test(encoding) && isAscii(bytes)) return bytes;

  // Pages that are never written take no memory.
  const output = Buffer.allocUnsafeSlow(bytes.length * 3 + 8);
  const decoder = iconv.getDecoder(encoding);
  let length = 0;
  let carried = '';
  for (let start = 0; start < bytes.length; start += CHUNK) {
    if (start > 0) await setImmediate();
    const text = carried + decoder.write(bytes.subarray(start, start + CHUNK));
    carried = (text.charCodeAt(text.length - 1) & 0xfc00) === 0xd800 ? text.slice(-1) : '';
    length += output.write(carried ? text.slice(0, -1) : text, length);
  }
  length += output.write(carried + (decoder.end() ?? ''), length);
  const utf8 = output.subarray(0, length);

  // A decoder writes U+FFFD for bytes that it cannot read, but Unicode text may also hold one of its own.
  const replaced = utf8.indexOf('\uFFFD');
  if (replaced < 0 || (isWide(encoding) && iconv.encode(utf8.toString(), encoding).equals(bytes))) return utf8;
  throw unreadable(`The body holds bytes that are not ${name}, its declared encoding.`, lineAt(utf8, replaced));
}

function firstLineNotUtf8(bytes: Buffer): number {
  for (let line = 1, start = 0; ; line++) {
    const end = bytes.indexOf(0x0a, start);
    if (end < 0 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}

function lineAt(bytes: Buffer, offset: number): number {
  let line = 1;
  for (let at = bytes.indexOf(0x0a); at >= 0 && at < offset; at = bytes.indexOf(0x0a, at + 1)) line++;
  return line;
}
