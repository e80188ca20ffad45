import { Parser } from 'htmlparser2';

const UNREAD = new Set(['script', 'style', 'template']);
const CELLS = new Set(['td', 'th']);
const BLOCKS = new Set(
  'p div br li dt dd h1 h2 h3 h4 h5 h6 tr table caption section header footer title pre hr'.split(' '),
);

/** The text that a reader would see, with a tab after each cell of a table. */
export function htmlText(html: string): string {
  const pieces: string[] = [];
  let [unread, cells, preformatted] = [0, 0, 0];
  const edge = (name: string, step: 1 | -1): void => {
    if (UNREAD.has(name)) unread += step;
    if (name === 'pre') preformatted += step;
    if (CELLS.has(name)) cells += step;
    if (CELLS.has(name) && step < 0) pieces.push('\t');
    // A new paragraph within a cell does not end the row.
    else if (BLOCKS.has(name)) pieces.push(cells > 0 && name !== 'tr' ? ' ' : '\n');
  };
  new Parser({
    onopentagname: (name) => edge(name, 1),
    onclosetag: (name) => edge(name, -1),
    ontext: (text) => void (unread === 0 && pieces.push(preformatted > 0 ? text : text.replace(/\s+/g, ' '))),
  }).end(html);
  return pieces.join('');
}
