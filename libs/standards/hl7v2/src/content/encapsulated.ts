import { LIMITS, overLimit } from '../faults';
import type { Segment } from '../syntax/segment';
import type { Chunk } from './base64';
import { MARKUP, signatureOf } from './whole-file';

export type Encoding = 'base64' | 'hex' | 'a';

/** One value of encapsulated data (ED): a file, or a part of one. */
export interface Piece extends Chunk {
  encoding: Encoding;
  /** The media type that its first components name, if they name one. */
  contentType?: string;
  /** The sender's own word for its type, whether we know that or not. */
  subtype?: string;
}

/** A file, as the pieces that it was sent in. */
export type Pieces = [Piece, ...Piece[]];

const PREFIX_BYTES = 512;
const ENCODINGS = ['base64', 'hex', 'a'];

const SUBTYPES: [RegExp, string][] = [
  [/^pdf$/, 'application/pdf'],
  [/^rtf$/, 'application/rtf'],
  [/^html?$/, 'text/html'],
  [/^(xml|cda|x-hl7-cda-level-\w+)$/, 'text/xml'],
  [/^(txt|plain)$/, 'text/plain'],
  [/^tiff?$/, 'image/tiff'],
  [/^jpe?g$/, 'image/jpeg'],
  [/^png$/, 'image/png'],
  [/^(doc|msword)$/, 'application/msword'],
  [/^docx$/, 'application/vnd.openxmlformats-officedocument.wordprocessingml.document'],
];

/** Gathers the files among some observations, and gives the observations that hold none. */
export function findFiles(observations: Segment[]): { files: Pieces[]; others: Set<Segment> } {
  const files: Pieces[] = [];
  const others = new Set<Segment>();
  let open: Pieces | undefined;
  let count = 0;
  for (const obx of observations) {
    if (!holdsFile(obx, open)) {
      others.add(obx);
      continue;
    }
    for (const value of repetitionsOf(obx)) {
      if (++count > LIMITS.segments) throw overLimit(LIMITS.segments, 'pieces of files', obx.place(5));
      const piece = readPiece(obx, value);
      if (open && continues(open, piece)) open.push(piece);
      else if (files.push((open = [piece])) > LIMITS.files) throw overLimit(LIMITS.files, 'files', obx.place(5));
    }
  }
  return { files, others };
}

/** OBX-2 is often wrong, so the shape of the value counts too. */
function holdsFile(obx: Segment, open: Pieces | undefined): boolean {
  if (obx.code(2) === 'ED') return true;
  const value = obx.raw(5);
  const components = leadingComponents(obx, value);
  if (components.slice(1).some((one) => one.trim().toLowerCase() === 'base64')) return true;
  if (signatureOf(startOf({ data: value, encoding: 'base64' }))) return true;
  // The rest of a file that is sent as lines of bare base64.
  const last = open?.at(-1);
  const isNext = last?.obx.sequence === obx.sequence - 1 && last.obx.code(2) === obx.code(2);
  return isNext && sameObservation(last.obx, obx) && /^[\w+/=]+$/.test(value.toString('latin1', 0, PREFIX_BYTES));
}

function* repetitionsOf(obx: Segment): Generator<Buffer> {
  const field = obx.raw(5);
  const separator = obx.syntax.delimiters.repetition.charCodeAt(0);
  let start = 0;
  for (let end; (end = field.indexOf(separator, start)) >= 0; start = end + 1) yield field.subarray(start, end);
  if (start === 0 || start < field.length) yield field.subarray(start);
}

/** Those that end within the first bytes, and so come before the data. */
function leadingComponents(obx: Segment, value: Buffer): string[] {
  return value.toString('latin1', 0, PREFIX_BYTES).split(obx.syntax.delimiters.component, 6).slice(0, -1);
}

/** The data follows the encoding, wherever that stands. With no encoding, it is the last component that has anything. */
function readPiece(obx: Segment, whole: Buffer): Piece {
  const separator = obx.syntax.delimiters.component.charCodeAt(0);
  const leading = leadingComponents(obx, whole);
  const words = leading.map((one) => one.trim().toLowerCase());
  const named = words.findLastIndex(
    (word, index) => index < 4 && ENCODINGS.includes(word) && (word !== 'a' || index > 1),
  );
  let end = whole.length;
  while (end > whole.length - 5 && whole[end - 1] === separator) end--;
  const before = named >= 0 ? leading.slice(0, named + 1) : leadingComponents(obx, whole.subarray(0, end));
  const isEmpty = named < 0 && end < whole.length && before.length > 0 && end < PREFIX_BYTES && before.length < 4;
  const start = before.reduce((sum, one) => sum + one.length + 1, 0);
  const data = whole.subarray(isEmpty ? end : start, end);
  const types = words.slice(0, named >= 0 ? named : before.length).slice(-3);
  return {
    obx,
    data: data.length === 2 && data.toString() === '""' ? data.subarray(2) : data,
    encoding: (words[named] ?? 'base64') as Encoding,
    contentType: contentTypeOf(types),
    subtype: (named >= 0 ? types.at(-1) : words[2]) || undefined,
  };
}

function contentTypeOf(words: string[]): string | undefined {
  const whole = words.findLast((word) => /^(application|text|image|audio|video|multipart)\//.test(word));
  const known = words.map((word) => SUBTYPES.find(([subtype]) => subtype.test(word))?.[1]).findLast(Boolean);
  const [type = '', subtype] = words.slice(-2);
  return whole ?? known ?? (subtype && /^(application|image)$/.test(type) ? `${type}/${subtype}` : undefined);
}

function continues(file: Pieces, piece: Piece): boolean {
  const [first] = file;
  const start = startOf(piece);
  if (signatureOf(start) || MARKUP.test(start) || endsPdf(file.at(-1) ?? first, start)) return false;
  if (piece.encoding !== first.encoding && piece.obx !== first.obx) return false;
  const kind = piece.contentType === undefined ? 'subtype' : 'contentType';
  if (piece[kind] !== undefined && piece[kind] !== first[kind]) return false;
  if (sameObservation(first.obx, piece.obx) && first.obx.get(4) === piece.obx.get(4)) return true;
  // Some senders number the pieces in OBX-3 or OBX-4. No file of this kind could start without its signature.
  const isSameKind = piece.contentType !== undefined || sameObservation(first.obx, piece.obx);
  return isSameKind && signatureOf(startOf(first)) !== undefined;
}

/** A PDF may have an end marker part of the way through, but then its objects go on. */
function endsPdf({ data, encoding }: Piece, next: string): boolean {
  const tail = data.toString('latin1', Math.max(data.length - 64, 0)).replace(/\s/g, '');
  const end = encoding === 'a' ? tail : Buffer.from(tail.slice(-32), encoding).toString('latin1');
  return /%%EOF\s*$/.test(end) && !/^[\s\0]*($|\d+( \d|\s*$)|xref)/.test(next);
}

function sameObservation(a: Segment, b: Segment): boolean {
  return a.raw(3).equals(b.raw(3));
}

/** The first bytes that a piece would give, if it were the start of a file. */
function startOf({ data, encoding }: Pick<Piece, 'data' | 'encoding'>): string {
  const text = data.toString('latin1', 0, 32);
  if (encoding === 'a') return text;
  return /^\s*[\w+/]{4}/.test(text) ? Buffer.from(text, encoding).toString('latin1') : '';
}
