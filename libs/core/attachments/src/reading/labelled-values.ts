const MOST_VALUES = 500;
/** How far below a heading its value is looked for, where the text shows no columns. */
const LINES_BELOW = 12;
const MOST_ROWS = 40;
const LONGEST_HEADING = 300;
const REACH = 120;

const MONTH = '(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?';
const [DAY, GAP, YEAR] = ['\\d\\d?(?:st|nd|rd|th)?', '[\\s,./-]{0,3}', '(?:\\d{4}|\\d\\d)'];
const DATES = [
  `${DAY}(?:\\sof)?${GAP}${MONTH}${GAP}${YEAR}`,
  `\\b${MONTH}\\s${DAY},?\\s${YEAR}`,
  `\\d{4}[./-](?:\\d\\d?|${MONTH})[./-]\\d\\d?`,
  `\\d\\d? ?[./-]\\s?\\d\\d? ?[./-]\\s?${YEAR}`,
  '\\d\\d[ \\t]\\d\\d[ \\t]\\d{4}|\\d{8}(?:\\d{6})?',
];

const NUMBER = '(?:number|num|no|nr|id|identifier|ref|n°)(?![a-z])';
/** A narrow cell, or the end of a line, may part the words of a label or of a value. */
const SPLIT_LABEL = /NHS\s{1,3}(?:number|no)\b|\bdate\s{1,3}of\s{1,3}birth|\bbirth\s{1,3}date/gi;
const SPLIT_VALUE = new RegExp(
  `\\b(?:\\d{3}\\s{1,2}\\d{3}\\s{1,2}\\d{4}|${DAY}\\s{1,2}${MONTH}\\s{1,2}\\d{4})\\b`,
  'gi',
);

/** A label may go on to say whose it is, and may be shared, as in "DOB/Age". */
const labelOf = (words: string): RegExp =>
  new RegExp(
    `(?:${words})(?: of(?: the)? patient| verified)?(?<shared>(?:\\.? ?/ ?[a-z]{2,12}(?: [a-z]{2,12})?){0,3})`,
    'gi',
  );

interface Kind {
  label: RegExp;
  value: RegExp;
}

// Every quantifier is bounded, so the work is linear in the text. Markup can leave a label with no space around it.
const KINDS = {
  nhsNumbers: {
    label: labelOf(
      `(?:N\\.?H\\.?S\\.?|National Health Service)(?:(?: ?/ ?| or | )(?:CHI|patient))?[ _-]{0,3}${NUMBER}|\\bN\\.?H\\.?S\\b\\.?`,
    ),
    // Not the end of a longer number, such as a telephone's. A form may have a box for each digit.
    value:
      /(?<![\d+/]|\d[.-]|\+44 ?|\(0\) ?)[1-9](?:\d\d(?:[\s-]{0,3}|\.)\d{3}(?:[\s-]{0,3}|\.)\d{4}|(?:[ \t]{1,3}\d){9})(?!\d)/g,
  },
  birthDates: {
    label: labelOf('\\bD[./]? ?O[./]? ?B(?![a-z])|date[ _-]?of[ _-]?birth|\\bbirth[ _]?date|\\bborn\\b(?: on\\b)?'),
    value: new RegExp(`(?<!\\d)(?:${DATES.join('|')})(?!\\d)`, 'gi'),
  },
} satisfies Record<string, Kind>;

/** What may stand between a label and its value. */
const BETWEEN =
  /^(?:[^\p{L}\d([]|\([^()\n]{0,30}\)|[([]|\b(?:is|was|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?)\b){0,60}$/iu;
const NOT_GIVEN = /^\W{0,20}(?:not|unknown|none|n\/[ak])\b/i;
/** "NHS" alone names the health service as often as a number, and "born" is mostly found in a sentence. */
const WEAK_LABEL = /^(N\.?H\.?S\.?|born.*)$/i;
const OTHER_LABELS = `tel telephone phone freephone fax mobile call on order ref reference no number id code specimen sample
  accession date dated admitted discharged seen clinic typed printed`;
/** A value that follows one of these has a label of its own. */
const OTHER_LABEL = new RegExp(`(?:[:#=]|\\b(?:${OTHER_LABELS.split(/\s+/).join('|')})\\.?)\\s{0,20}$`, 'i');

/**
 * For each label in the text, the values that could be its own. There is one where the value follows its label or
 * shares its column, and may be more where the text keeps no columns.
 */
export type LabelledValues = Record<keyof typeof KINDS, string[][]>;

/** A label, with what stands before and after it on its line, and the lines below. */
interface Place {
  before: string;
  label: string;
  after: string;
  isShared: boolean;
  isTable: boolean;
  below: string[];
}

/** The cells of a table's row are expected to be parted by tabs. */
export function labelledValues(text: string): LabelledValues {
  const plain = text
    .normalize('NFKC')
    .replace(/\r\n?/g, '\n')
    .replace(/\p{Cf}/gu, '')
    .replace(/\p{Pd}/gu, '-')
    // A form's dotted line is as good as a space.
    .replace(/[ ._]{4,}| {2,}/g, ' ')
    .replace(SPLIT_LABEL, (label) => label.replace(/\s+/g, ' '))
    .replace(SPLIT_VALUE, (value) => value.replace(/ ?\n ?/g, ' '));
  const lines = plain.split('\n').filter((line) => line.trim() !== '');
  const nhsNumbers = valuesOf(KINDS.nhsNumbers, lines).map((group) => group.map((one) => one.replace(/\D/g, '')));
  return { nhsNumbers, birthDates: valuesOf(KINDS.birthDates, lines) };
}

function valuesOf(kind: Kind, lines: string[]): string[][] {
  const found = new Map<string, string[]>();
  const starts = lines.map((line) => line.slice(0, 2 * LONGEST_HEADING));
  for (const [row, line] of lines.entries()) {
    const isTable = line.length <= 10 * LONGEST_HEADING && line.includes('\t');
    for (const { 0: label, index, groups } of line.matchAll(kind.label)) {
      const end = index + label.length;
      const before = line.slice(Math.max(0, index - LONGEST_HEADING), index);
      const place = {
        ...{ before, label, after: line.slice(end, end + LONGEST_HEADING), isTable },
        isShared: Boolean(groups?.shared) || /[a-z.] ?\/ ?$/i.test(before.slice(-4)),
        below: starts.slice(row + 1, row + 1 + MOST_ROWS),
      };
      for (const values of valuesAt(kind, place)) if (values.length > 0) found.set(values.join(), values);
      if (found.size >= MOST_VALUES) return [...found.values()];
    }
  }
  return [...found.values()];
}

function valuesAt(kind: Kind, place: Place): string[][] {
  const { before, label, after, isShared, isTable, below } = place;
  // The value may run on to the next line, or start there.
  const following = `${after}\n${below[0] ?? ''}`.slice(0, REACH);
  const [match] = following.matchAll(kind.value);
  const follows = match && BETWEEN.test(following.slice(0, match.index)) ? match : undefined;
  const ofSeveral = isShared ? unlabelled(kind, after.slice(0, REACH).replace(/^\W+/, '')) : [];
  if (ofSeveral.length > 0) return [ofSeveral];
  if (follows && follows.index < after.length) return [[follows[0]]];

  const isAlone = /(^|\t)\W*$/.test(before.slice(-20)) && /^\W*(\t|$)/.test(after.slice(0, 20));
  const isWeak = WEAK_LABEL.test(label) && !isAlone;
  if (isTable) return isWeak ? [] : valuesInColumn(kind, place);
  if (follows && !(isWeak && /^N.*S\.?\s*$/i.test(label + after))) return valuesBelow(kind, below, isAlone, follows[0]);
  const isSentence = /\d/.test(before + after) || /^\W*[a-z]/.test(after) || NOT_GIVEN.test(after);
  return isWeak || isSentence ? [] : valuesBelow(kind, below, isAlone);
}

function valuesInColumn(kind: Kind, { before, label, after, below }: Place): string[][] {
  const groups: string[][] = [];
  const width = (text: string, gap: RegExp): number => text.split(gap).length;
  const heading = before + label + after;
  for (const line of below) {
    // Plain text is lined up with as many tabs as it takes.
    const gap = [/\t/, /\t+/].find((one) => width(line, one) === width(heading, one)) ?? /\t/;
    if (Math.abs(width(line, gap) - width(heading, gap)) > 1) break;
    const cell = line.split(gap)[width(before, gap) - 1] ?? '';
    const values = unlabelled(kind, cell);
    if (values.length === 0 && cell.trim() !== '' && !NOT_GIVEN.test(cell)) break;
    groups.push(values);
  }
  return groups;
}

/** Where the text keeps no columns, a row of headings has its values on the next line, and a column after its end. */
function valuesBelow(kind: Kind, below: string[], isAlone: boolean, first?: string): string[][] {
  const nextLabel = below.findIndex((line) => line.search(kind.label) >= 0);
  const lines = nextLabel < 0 ? below : below.slice(0, Math.max(nextLabel, first ? 1 : 0));
  const [next = ''] = lines;
  const valuesOn = (line: string): string[] => unlabelled(kind, line);
  const isNumberOfAnother = /\d/.test(next) && !Object.values(KINDS).some(({ value }) => next.search(value) >= 0);
  if (!first && (NOT_GIVEN.test(next) || (isAlone && isNumberOfAnother))) return [];
  // Lines that look alike, and hold more than a value, are a table's rows.
  const end = lines.findIndex((line) => shapeOf(line) !== shapeOf(next));
  const rows = (end < 0 ? lines : lines.slice(0, end)).map(valuesOn).filter((values) => values.length > 0);
  if (rows.length > 1 && /\p{L}/u.test(next)) return rows;
  return [[...new Set([...(first ? [first] : []), ...lines.slice(0, LINES_BELOW).flatMap(valuesOn)])]];
}

function unlabelled({ value }: Kind, line: string): string[] {
  return [...line.matchAll(value)]
    .filter(({ index }) => !OTHER_LABEL.test(line.slice(Math.max(0, index - 40), index)))
    .map(([written]) => written);
}

/** "Ann Example 23/04/1958" and "Bob Lee-Jones 1/2/1970" have one shape. */
function shapeOf(line: string): string {
  return line.replace(/(?:\p{Lu}[\p{L}'’-]*[, ]*)+/gu, 'A').replace(/\d+/g, '9');
}
