import { SaxesParser } from 'saxes';
import { decodeText } from './decode-text';
import { htmlText } from './html-text';
import { rtfText } from './rtf-text';
import { unzip } from './unzip';

const TYPES_PART = '[Content_Types].xml';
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
  const isWanted = (name: string): boolean => name === TYPES_PART || TEXT_PART.test(name) || INSERTED_PART.test(name);
  const parts = unzip(bytes, isWanted);
  if (!parts.has(TYPES_PART) || !parts.has('word/document.xml')) return undefined;
  const texts = [...parts].map(([name, part]) => {
    if (TEXT_PART.test(name)) return partText(decodeText(part));
    if (!INSERTED_PART.test(name)) return '';
    return /rtf$/i.test(name) ? rtfText(part) : htmlText(decodeText(part));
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
