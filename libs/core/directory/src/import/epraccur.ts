import { OperationalError } from '@gpdocs/platform';
import { readSpreadsheet, type Row } from './spreadsheet';

const MOST_FAULTS_SHOWN = 20;
const LONGEST_NAME = 200;

/** Whether a practice takes letters, by each spelling of its status. A dormant one has no practitioner to read them. */
const ACTIVE = new Map([
  ...['A', 'ACTIVE'].map((status) => [status, true] as const),
  ...['C', 'CLOSED', 'INACTIVE', 'D', 'DORMANT', 'P', 'PROPOSED'].map((status) => [status, false] as const),
]);

/** What a spreadsheet or a report puts under its rows. */
const TOTAL =
  /^((grand |sub-? ?)?totals?|count|sum)( of)?( (rows|records|practices))?\b[\s:=\d,]*$|^\(?[\d,]+ (rows?|records?|practices?)\b/i;

type Columns = Record<'code' | 'name' | 'status', number>;

/** Of the 27 published columns only these are read, so it does not matter how the dates are spelt. */
const PUBLISHED: Columns = { code: 0, name: 1, status: 12 };

export interface ListedPractice {
  ods: string;
  name: string;
  active: boolean;
}

export interface PracticeList {
  practices: ListedPractice[];
  encoding: string;
  /** The lines that were taken for a title or a header. */
  headings: number[];
}

/** Reads the ODS file of practices. Throws one error that names every line at fault. */
export function readEpraccur(bytes: Buffer): PracticeList {
  const { rows, encoding } = readSpreadsheet(bytes);
  const practices = new Map<string, ListedPractice & { line: number }>();
  const headings: number[] = [];
  const faults: string[] = [];
  let columns = PUBLISHED;
  for (const row of rows) {
    const named = namedColumns(row);
    columns = named ?? columns;
    if (named || (practices.size + faults.length === 0 && isHeading(row, columns))) {
      headings.push(row.line);
      continue;
    }
    const practice = readRow(row, columns);
    if (typeof practice === 'string') {
      faults.push(`Line ${row.line}: ${practice}.`);
      continue;
    }
    const earlier = practices.get(practice.ods);
    if (earlier && (earlier.name !== practice.name || earlier.active !== practice.active)) {
      faults.push(`Line ${row.line}: ${practice.ods} is also on line ${earlier.line}, with another name or status.`);
    }
    if (!earlier) practices.set(practice.ods, { ...practice, line: row.line });
  }
  if (faults.length > 0) {
    const more = faults.length > MOST_FAULTS_SHOWN ? [`And ${faults.length - MOST_FAULTS_SHOWN} more.`] : [];
    throw new OperationalError([...faults.slice(0, MOST_FAULTS_SHOWN), ...more].join('\n'));
  }
  if (practices.size === 0) throw new OperationalError('The file lists no practices. It should be epraccur, as CSV.');
  return { practices: [...practices.values()].map(({ line, ...practice }) => practice), encoding, headings };
}

/** A header that names all three columns says where they are. */
function namedColumns({ cells }: Row): Columns | undefined {
  if (!cells.some((cell) => /status/i.test(cell))) return undefined;
  const labels = cells.map((cell) => cell.toLowerCase().replace(/[^a-z]/g, ''));
  const find = (label: RegExp): number => labels.findIndex((one) => label.test(one));
  const columns = {
    code: find(/^((organi[sz]ation|org|practice|ods)?code|ods)$/),
    name: find(/^(organi[sz]ation|org|practice)?name$/),
    status: find(/^status(code)?$/),
  };
  return Object.values(columns).includes(-1) ? undefined : columns;
}

/** With either a code or a status it is a practice, so a damaged first row is a fault and is not passed over. */
function isHeading({ cells }: Row, { code, status }: Columns): boolean {
  return !/^[A-Z]{1,3}\d[A-Z\d]{2,}$/i.test(cells[code] ?? '') && !ACTIVE.has(cells[status]?.toUpperCase() ?? '');
}

/** The practice, or what is wrong with the row. */
function readRow({ cells }: Row, columns: Columns): ListedPractice | string {
  const [code = '', name = '', status] = [cells[columns.code], cells[columns.name], cells[columns.status]];
  if (!ACTIVE.has(status?.toUpperCase() ?? '') && cells.some((cell) => TOTAL.test(cell)))
    return 'it is a total, not a practice. Delete the row';
  if (status === undefined)
    return `it has ${cells.length} columns, and the status belongs in column ${columns.status + 1}`;
  if (!/^[A-Z\d]{1,255}$/i.test(code)) return `the code ${quoted(code)} is not letters and digits`;
  if (name === '' || name.length > LONGEST_NAME) return `the name must be 1 to ${LONGEST_NAME} characters long`;
  if (/[\p{Cc}\p{Surrogate}\uFFFD]/u.test(name))
    return `the name ${quoted(name)} is garbled: save the file as CSV UTF-8`;
  const active = ACTIVE.get(status.toUpperCase());
  if (active !== undefined) return { ods: code.toUpperCase(), name, active };
  return `the status in column ${columns.status + 1} is ${quoted(status)}, not one of ${[...ACTIVE.keys()].join(', ')}`;
}

function quoted(cell: string): string {
  return JSON.stringify(cell.slice(0, 60));
}
