import { inflateRawSync } from 'node:zlib';
import { SaxesParser } from 'saxes';
import { decodeText } from './decode-text';
import { htmlText } from './html-text';
import { rtfText } from './rtf-text';

const LARGEST_PART = 32 * 1024 * 1024;

const TEXT_PART = /^word\/(document|header|footer|footnotes|endnotes)\d*\.xml$/;
/** A program that writes letters may put their body in the package as a file of another kind. */
const INSERTED_PART = /\.(x?html?|mht|rtf|txt)$/i;
/** Each holds a second copy of text that stands elsewhere. */
const UNREAD = new Set(['Fallback', 'moveFrom']);
const BREAKS = new Set(['p', 'br', 'cr']);
const SYMBOLS: Record<string, string> = { tab: ' ', ptab: ' ', noBreakHyphen: '-', tr: '\n' };

/**
 * The text of a .docx, with a tab after each cell of a table. Undefined unless it is an ordinary package.
 * `word-extractor` runs the lines of a cell together, and `mammoth` leaves out headers and merged fields.
 */
export function docxText(bytes: Buffer): string | undefined {
  const parts = zipEntries(bytes);
  if (!parts.has('[Content_Types].xml') || !parts.has('word/document.xml')) return undefined;
  const texts = [...parts].map(([name, unzip]) => {
    if (TEXT_PART.test(name)) return partText(decodeText(unzip()));
    if (!INSERTED_PART.test(name)) return '';
    return /rtf$/i.test(name) ? rtfText(unzip()) : htmlText(decodeText(unzip()));
  });
  return texts.join('\n');
}

function partText(xml: string): string {
  const pieces: string[] = [];
  let [unread, cells, isText] = [0, 0, false];
  const write = (piece: string): void => void (unread === 0 && pieces.push(piece));
  const edge = (tag: string, step: 1 | -1): void => {
    const name = tag.slice(tag.indexOf(':') + 1);
    isText = name === 't' && step > 0;
    if (UNREAD.has(name)) unread += step;
    if (name === 'tc') cells += step;
    if (name === 'tc' && step < 0) write('\t');
    // A new line within a cell does not end the row.
    else if (BREAKS.has(name)) write(cells > 0 ? ' ' : '\n');
    else if (Object.hasOwn(SYMBOLS, name) && (step > 0 || name === 'tr')) write(SYMBOLS[name] ?? '');
  };
  const parser = new SaxesParser();
  parser.on('opentag', ({ name }) => edge(name, 1));
  parser.on('closetag', ({ name }) => edge(name, -1));
  parser.on('text', (text) => void (isText && write(text)));
  parser.on('cdata', (text) => void (isText && write(text)));
  parser.write(xml).close();
  return pieces.join('');
}

/** Each file that a zip's directory names, with a way to get its bytes. None if it is no zip, or has 64-bit fields. */
function zipEntries(zip: Buffer): Map<string, () => Buffer> {
  const entries = new Map<string, () => Buffer>();
  const end = zip.lastIndexOf('PK\x05\x06', undefined, 'latin1');
  if (zip.toString('latin1', 0, 2) !== 'PK' || end < 0 || end + 22 > zip.length) return entries;
  for (let at = zip.readUInt32LE(end + 16); at + 46 <= end && zip.toString('latin1', at, at + 4) === 'PK\x01\x02';) {
    const [isDeflated, size, header] = [zip[at + 10] === 8, zip.readUInt32LE(at + 20), zip.readUInt32LE(at + 42)];
    if (size > zip.length || header > zip.length) return new Map();
    const nameEnd = at + 46 + zip.readUInt16LE(at + 28);
    entries.set(zip.toString('utf8', at + 46, nameEnd).replaceAll('\\', '/'), () => {
      const start = header + 30 + zip.readUInt16LE(header + 26) + zip.readUInt16LE(header + 28);
      const stored = zip.subarray(start, start + size);
      return isDeflated ? inflateRawSync(stored, { maxOutputLength: LARGEST_PART }) : stored;
    });
    at = nameEnd + zip.readUInt16LE(at + 30) + zip.readUInt16LE(at + 32);
  }
  return entries;
}
