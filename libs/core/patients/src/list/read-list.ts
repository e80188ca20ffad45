import { readSpreadsheet, type Row } from '@gpdocs/directory';
import { OperationalError } from '@gpdocs/platform';
import type { KnownPatient } from '../cross-check';
import { type DateOrder, readBirthDate } from '../dates';
import { foldName, type Name } from '../names';
import { isValidNhsNumber, normaliseNhsNumber } from '../nhs-number';
import { type Columns, columnsIn, countOf } from './columns';
import { readFullName } from './full-name';

const MOST_NAMES = 24;
const LONGEST_CELL = 200;
/** A spreadsheet counts days from the end of 1899. */
const SERIAL_EPOCH = Date.UTC(1899, 11, 30);

const SPOILT =
  'A spreadsheet has turned the NHS number into a rounded figure, such as 9.99E+09, and its digits are lost. ' +
  'Export the list again, and upload it without saving it in a spreadsheet.';

const NO_BIRTH_DATES =
  'No birth dates were found, so no letter can be matched with this list. It needs a column headed "Date of birth".';
const NO_NAMES =
  'No names were found, so a letter with the wrong name will not be flagged. ' +
  'The list needs columns headed "Surname" and "First name", or one headed "Name".';
/** What a database or a report writes in an empty cell. */
const BLANK = /^(|-+|n\/a|null|unknown|not known)$/i;

export interface SkippedLine {
  line: number;
  /** It quotes nothing from the line. */
  reason: string;
}

export interface PatientList {
  patients: KnownPatient[];
  skipped: SkippedLine[];
  /** Which checks the list as a whole is too bare for. */
  warnings: string[];
}

/** Reads a practice's list as a clinical system or a spreadsheet saved it. Throws if nothing in it can be used. */
export function readPatientList(bytes: Buffer): PatientList {
  const { rows } = readSpreadsheet(bytes, /n\.?h\.?s[. _]{0,3}(no|num|nr|id|#)/i);
  const entries = entriesIn(rows);
  const order = dateOrder(entries);
  const patients = new Map<string, KnownPatient & { line: number }>();
  const skipped: SkippedLine[] = [];
  for (const entry of entries) {
    const { line } = entry;
    const patient = readEntry(entry, order);
    const earlier = typeof patient === 'object' ? patients.get(patient.nhsNumber) : undefined;
    if (typeof patient === 'string') skipped.push({ line, reason: patient });
    else if (!earlier) patients.set(patient.nhsNumber, { ...patient, line });
    else if (!merge(earlier, patient))
      skipped.push({ line, reason: `Line ${earlier.line} has the same NHS number, with another birth date.` });
  }
  if (patients.size === 0) {
    const first = skipped[0] ? ` Line ${skipped[0].line}: ${skipped[0].reason}` : '';
    throw new OperationalError(`The file has no row that can be used.${first}`);
  }
  const all = [...patients.values()].map(({ line, ...patient }) => patient);
  const warnings = [
    ...(all.some(({ birthDates }) => birthDates.length > 0) ? [] : [NO_BIRTH_DATES]),
    ...(all.some(({ names }) => names.some(({ family }) => family)) ? [] : [NO_NAMES]),
  ];
  return { patients: all, skipped, warnings };
}

interface Entry {
  line: number;
  nhsNumber: string;
  birthDate: string;
  names: Name[];
}

/** The rows below the headings. A title block stands above those, and a long report may repeat them. */
function entriesIn(rows: Row[]): Entry[] {
  let columns: Columns | undefined;
  let width = 0;
  let entries: Entry[] = [];
  for (const { line, cells } of rows) {
    const headings = headingsIn(cells, columns);
    if (headings) {
      // What was taken for the headings was part of the title.
      if (!entries.some(({ nhsNumber }) => /^\d/.test(nhsNumber))) entries = [];
      [columns, width] = [headings, Math.max(2, cells.length)];
    } else if (columns) {
      if (cells.some((cell) => holdsRows(cell, width)))
        throw new OperationalError(
          `Line ${line}: a quotation mark is not closed, so other rows have run into this one.`,
        );
      const cell = (index = -1): string => cells[index]?.slice(0, LONGEST_CELL) ?? '';
      const entry = {
        line,
        nhsNumber: cell(columns.nhsNumber).normalize('NFKC'),
        birthDate: cell(columns.birthDate),
        names: namesIn(cell, columns),
      };
      // EMIS Web carries a patient's other details on over rows that name nobody.
      if (entry.nhsNumber || entry.birthDate || entry.names.length > 0) entries.push(entry);
    }
  }
  if (columns) return entries;
  throw new OperationalError(
    'The file has no NHS number column. It needs a row of headings, one of them "NHS number".',
  );
}

/** In a row of patients, a lone "NHS" is only the kind of registration, and the patient may have no number. */
function headingsIn(cells: string[], above: Columns | undefined): Columns | undefined {
  if (cells.some((cell) => isValidNhsNumber(normaliseNhsNumber(cell)))) return undefined;
  const found = columnsIn(cells);
  return found && above && countOf(found) === 1 && countOf(above) > 1 ? undefined : found;
}

/** A stray quotation mark makes one cell of every row up to the next, and those patients would be lost unseen. */
function holdsRows(cell: string, width: number): boolean {
  const parts = cell.split(/[,;|]/);
  const endsWithNumber = (part: string): boolean => isValidNhsNumber(normaliseNhsNumber(part.slice(-12)).slice(-10));
  return parts.length >= width && parts.slice(0, -1).some(endsWithNumber);
}

function namesIn(cell: (index?: number) => string, columns: Columns): Name[] {
  const filled = (indexes: (number | undefined)[]): string[] => indexes.map(cell).filter((name) => !BLANK.test(name));
  const [given, families, [whole = '']] = [filled(columns.given), filled(columns.family), filled([columns.fullName])];
  // Beside a column of one half of the name, "Name" may hold only the other half.
  const lacks = ([half]: string[]): boolean =>
    Boolean(whole && half) && !foldName(whole).includes(foldName(half ?? ''));
  if (given.length === 0 && lacks(families)) given.push(whole);
  else if (families.length === 0 && lacks(given)) families.push(whole);
  const parted = readFullName(whole);
  if (given.length === 0) return parted.length > 0 ? parted : families.map((family) => ({ family, given }));
  // The columns beside a whole name may hold only a former or a calling name, so each counts with the others.
  const all = [...new Set([...families, ...parted.map(({ family }) => family)])];
  const paired = (all.length > 0 ? all : [null]).map((family) => ({ family, given }));
  return [...paired, ...parted.filter((name) => name.given.length > 0)];
}

/** The patient, or why the row cannot be used. */
function readEntry({ nhsNumber: written, birthDate, names }: Entry, order: DateOrder): KnownPatient | string {
  if (BLANK.test(written)) return 'It has no NHS number.';
  if (/^(grand |sub-?)?totals?\b/i.test(written)) return 'It is a total, and not a patient.';
  const exponent = /^(\d)[.,]?(\d*)e\+?0*9$/i.exec(written);
  // A spreadsheet may add decimals, thousands separators, or an apostrophe to keep it as text.
  const nhsNumber = exponent
    ? `${exponent[1]}${exponent[2]}`
    : written.replace(/[.,]0{1,2}$/, '').replace(/[\s\p{Pd},.'’]/gu, '');
  if (/^[\d.,]+e\+?\d+$/i.test(written) && !isValidNhsNumber(nhsNumber)) return SPOILT;
  if (!/^\d{10}$/.test(nhsNumber)) return 'The NHS number is not ten digits.';
  // Saved again from 9.99E+09, and one in eleven of these would pass its check digit.
  if (/^\d{3}0{7}$/.test(nhsNumber) || (!isValidNhsNumber(nhsNumber) && nhsNumber.endsWith('0000'))) return SPOILT;
  if (!isValidNhsNumber(nhsNumber)) return 'The NHS number fails its check digit, so it may be mistyped.';

  const birthDates = readBirthDate(fromSerial(birthDate), order);
  const isBlank = BLANK.test(birthDate) || /^(na|none)$/i.test(birthDate);
  if (birthDates.length > 0 || isBlank) return { nhsNumber, birthDates, names };
  return `The birth date is not a past date that can be read, with the ${order === 'day-first' ? 'day' : 'month'} first.`;
}

function fromSerial(written: string): string {
  const days = /^(\d{3,5})([.,]\d+)?$/.exec(written)?.[1];
  // Four digits that could be a year alone are not taken for a count of days.
  return days && !/^(19|20)\d\d$/.test(days)
    ? new Date(SERIAL_EPOCH + Number(days) * 86_400_000).toISOString()
    : written;
}

/** A British list has the day first, unless more of its own dates show that it cannot. */
function dateOrder(entries: Entry[]): DateOrder {
  let balance = 0;
  for (const { birthDate } of entries) {
    const [, first, second] = /^(\d\d?)[ ./-]+(\d\d?)[ ./-]+\d\d/.exec(birthDate) ?? [];
    balance += Number(Number(first) > 12) - Number(Number(second) > 12);
  }
  return balance < 0 ? 'month-first' : 'day-first';
}

/** A patient may stand on several rows. False if the rows cannot be about one person. */
function merge(earlier: KnownPatient, { birthDates, names }: KnownPatient): boolean {
  if (earlier.birthDates.length === 0) earlier.birthDates = birthDates;
  if (birthDates.length > 0 && !birthDates.some((date) => earlier.birthDates.includes(date))) return false;
  const distinct = new Map([...earlier.names, ...names].map((name) => [JSON.stringify(name), name]));
  earlier.names = [...distinct.values()].slice(0, MOST_NAMES);
  return true;
}
