import { Parser } from 'htmlparser2';

const UNREAD = new Set(['script', 'style', 'template']);
const CELLS = new Set(['td', 'th']);
const BLOCKS = new Set(
  'p div br li dt dd h1 h2 h3 h4 h5 h6 tr table caption section header footer title pre hr'.split(' '),
);
const WIDEST_CELL = 20;

/** The text that a reader would see, with a tab after each cell of a table. */
export function htmlText(html: string): string {
  const pieces: string[] = [];
  let [unread, preformatted] = [0, 0];
  // How many columns each open cell covers.
  const spans: number[] = [];
  const edge = (name: string, step: 1 | -1, { colspan, value }: Record<string, string> = {}): void => {
    if (UNREAD.has(name)) unread += step;
    if (name === 'pre') preformatted += step;
    if (name === 'input' && value) pieces.push(` ${value} `);
    if (CELLS.has(name) && step > 0) spans.push(Math.min(Math.max(Number(colspan) || 1, 1), WIDEST_CELL));
    else if (CELLS.has(name)) pieces.push('\t'.repeat(spans.pop() ?? 1));
    // A new paragraph within a cell does not end the row.
    else if (BLOCKS.has(name)) pieces.push(spans.length > 0 && name !== 'tr' ? ' ' : '\n');
  };
  new Parser({
    onopentag: (name, attributes) => edge(name, 1, attributes),
    onclosetag: (name) => edge(name, -1),
    ontext: (text) => void (unread === 0 && pieces.push(preformatted > 0 ? text : text.replace(/\s+/g, ' '))),
  }).end(html);
  return pieces.join('');
}
