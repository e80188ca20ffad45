import { isUtf8 } from 'node:buffer';
import { CsvError, type Info, type Options, parse } from 'csv-parse/sync';
import iconv from 'iconv-lite';
import { OperationalError } from '@gpdocs/platform';

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 50;
const MOST_ROWS = 500_000;
const LENIENT: Options = {
  relax_column_count: true,
  relax_quotes: true,
  skip_empty_lines: true,
  record_delimiter: '\n',
};

type Progress = Pick<Info, 'lines' | 'empty_lines'>;

export interface Row {
  /** The line that it starts on. */
  line: number;
  cells: string[];
}

/** The rows of a CSV file that have anything in them, however a spreadsheet saved it. `heading` finds a row of headings. */
export function readSpreadsheet(bytes: Buffer, heading?: RegExp): { rows: Row[]; encoding: string } {
  if (['504b0304', 'd0cf11e0'].includes(bytes.toString('hex', 0, 4))) {
    throw new OperationalError('This is a zip file or a workbook. Unzip it, or save it as CSV.');
  }
  const encoding = encodingOf(bytes);
  const text = iconv
    .decode(bytes, encoding)
    .replace(/\r+\n?/g, (breaks) => (breaks.endsWith('\n') ? '\n' : '\n'.repeat(breaks.length)))
    // DOS marks the end of a file with a control character.
    .trimEnd()
    .replace(/\p{Cc}$/u, '');
  // Counted first, as parsing that many would take a long time.
  if (text.split(/\n+/, MOST_ROWS + 1).length > MOST_ROWS)
    throw new OperationalError(`The file has more rows than the limit of ${MOST_ROWS}.`);
  const delimiter = /^"?sep=(.)/i.exec(text)?.[1] ?? likeliestDelimiter(text, heading);
  return { rows: rowsOf(text, delimiter), encoding };
}

function encodingOf(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(start)) return 'UTF-32LE';
  if (/^0000(feff|00..)/.test(start)) return 'UTF-32BE';
  if (/^(fffe|..00)/.test(start)) return 'UTF-16LE';
  if (/^(feff|00)/.test(start)) return 'UTF-16BE';
  // UTF-8 with a stray byte is still UTF-8, or every accent and curly quote in it would be garbled.
  if (isUtf8(bytes) || /[\uFEFF\u00C0-\u00FF\u2010-\u201F]/.test(bytes.toString())) return 'UTF-8';
  // What Excel's plain "CSV" means on a British computer.
  return 'Windows-1252';
}

/** Addresses hold commas whatever the delimiter is, but never as many as there are columns. */
function likeliestDelimiter(text: string, heading?: RegExp): string {
  const lines = text.trimStart().split('\n', SAMPLE_ROWS);
  // Names hold commas too, and a list may have few columns. Its headings are a surer guide.
  const headings = lines.findLast((line) => heading?.test(line) && DELIMITERS.some((one) => line.includes(one)));
  const sample = headings ?? lines.join('');
  const counts = DELIMITERS.map((delimiter) => sample.split(delimiter).length);
  return DELIMITERS[counts.indexOf(Math.max(...counts))] ?? ',';
}

function rowsOf(text: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  let last: Progress = { lines: 0, empty_lines: 0 };
  const startOfRow = (now: Progress): number => last.lines + 1 + now.empty_lines - last.empty_lines;
  const keep = (record: string[], progress: Progress): null => {
    const cells = record.map(tidy);
    if (cells.some((cell) => cell !== '')) rows.push({ line: startOfRow(progress), cells });
    last = progress;
    return null;
  };
  try {
    // Trimming would take a tab for padding.
    parse(text, { ...LENIENT, delimiter, ltrim: delimiter !== '\t', on_record: keep });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const line = startOfRow({ lines: Number(error.lines), empty_lines: Number(error.empty_lines) });
    throw new OperationalError(`Line ${line}: a quotation mark is not closed. The file may have been cut short.`);
  }
  return rows;
}

function tidy(cell: string): string {
  const plain = cell
    .replace(/\p{Cf}/gu, '')
    .replace(/\s+/g, ' ')
    .trim();
  // ="A81001" is how a cell is kept as text. Quotes are left on a cell that has padding after them.
  return (/^=?"([^"]*)"$/.exec(plain)?.[1] ?? plain).trim().normalize();
}
