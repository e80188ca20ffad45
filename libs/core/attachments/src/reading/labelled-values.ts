const MOST_VALUES = 500;
/** How far below a heading its value is looked for, where the text shows no columns. */
const LINES_BELOW = 8;
const LONGEST_HEADING = 300;

const MONTH = '(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?';
const [DAY, GAP, YEAR] = ['\\d\\d?(?:st|nd|rd|th)?', '[ ,./-]{0,3}', '(?:\\d{4}|\\d\\d)'];
const DATES = [
  `${DAY}(?: of)?${GAP}${MONTH}${GAP}${YEAR}`,
  `\\b${MONTH} ${DAY},? ${YEAR}`,
  `\\d{4}[./-](?:\\d\\d?|${MONTH})[./-]\\d\\d?`,
  `\\d\\d? ?[./-] ?\\d\\d? ?[./-] ?${YEAR}`,
  '\\d\\d \\d\\d \\d{4}|\\d{8}',
];

interface Kind {
  label: RegExp;
  value: RegExp;
}

// Every quantifier is bounded, so the work is linear in the text.
const KINDS = {
  nhsNumbers: {
    label:
      /\bN\.?H\.?S\b\.?(?:[ /]{1,2}(?:CHI|patient))?(?:[ _-]{0,3}(?:number|num|no|nr|id|identifier)\b)?|\bNHS_?(?:number|num|no)\b/gi,
    // Not the end of a longer number, such as a telephone's.
    value: /(?<![\d+/]|\d-|\+44 ?|\(0\) ?)[1-9]\d\d[ -]{0,2}\d{3}[ -]{0,2}\d{4}(?!\d)/g,
  },
  birthDates: {
    label: /\bD\.? ?O\.? ?B\b|\bdate[ _]of[ _]birth\b|\bbirth[ _]?date\b|\bborn\b(?: on\b)?/gi,
    value: new RegExp(`(?<!\\d)(?:${DATES.join('|')})(?!\\d)`, 'gi'),
  },
} satisfies Record<string, Kind>;

/** What may stand between a label and its value. */
const BETWEEN =
  /^(?:[^\p{L}\d([]|\([^()\n]{0,30}\)|[([]|\b(?:is|was|(?:mon|tues|wednes|thurs|fri|satur|sun)day)\b){0,60}$/iu;
const NOT_GIVEN = /^\W{0,20}(?:not|unknown|none|n\/[ak])\b/i;
/** A value that follows one of these has a label of its own. */
const OTHER_LABEL =
  /(?:[:#=]|\b(?:tel|telephone|phone|fax|mobile|call|on|order|ref|reference|no|number|id|date|dated)\.?)\s{0,20}$/i;

/**
 * For each label in the text, the values that could be its own. There is one where the value follows its label or
 * shares its column, and may be more where the text keeps no columns.
 */
export type LabelledValues = Record<keyof typeof KINDS, string[][]>;

/** The cells of a table's row are expected to be parted by tabs. */
export function labelledValues(text: string): LabelledValues {
  const plain = text
    .normalize('NFKC')
    .replace(/\r\n?/g, '\n')
    .replace(/\p{Cf}/gu, '')
    .replace(/\p{Pd}/gu, '-')
    .replace(/ {2,}/g, ' ');
  const lines = plain.split('\n').filter((line) => line.trim() !== '');
  return { nhsNumbers: valuesOf(KINDS.nhsNumbers, lines), birthDates: valuesOf(KINDS.birthDates, lines) };
}

function valuesOf(kind: Kind, lines: string[]): string[][] {
  const found = new Map<string, string[]>();
  for (const [row, line] of lines.entries()) {
    for (const { 0: label, index } of line.matchAll(kind.label)) {
      const end = index + label.length;
      const beside = valueAtStart(
        kind,
        `${line.slice(end, end + 120)}\n${line.length - end < 120 ? (lines[row + 1] ?? '').slice(0, 120) : ''}`,
        line.includes('\t'),
      );
      const groups = beside ? [[beside]] : isHeading(line, label, end) ? valuesBelow(kind, lines, row, index) : [];
      for (const values of groups) if (values.length > 0) found.set(values.join(), values);
      if (found.size >= MOST_VALUES) return [...found.values()];
    }
  }
  return [...found.values()];
}

/** In a table, the start of the next row belongs to another column. */
function valueAtStart({ value }: Kind, after: string, isTable: boolean): string | undefined {
  const [match] = after.matchAll(value);
  const between = after.slice(0, match?.index);
  return match && BETWEEN.test(between) && !(isTable && between.includes('\n')) ? match[0] : undefined;
}

/** It has no values of its own, and is no sentence. "NHS" alone names the health service as often as a number. */
function isHeading(line: string, label: string, end: number): boolean {
  if (line.length > LONGEST_HEADING || /^(N\.?H\.?S\.?|born.*)$/i.test(label)) return false;
  const rest = line.slice(end);
  return line.includes('\t') || !(/\d/.test(line) || /^\W*[a-z]/.test(rest) || NOT_GIVEN.test(rest));
}

function valuesBelow({ value }: Kind, lines: string[], row: number, index: number): string[][] {
  const heading = lines[row] ?? '';
  const unlabelled = (line: string): string[] =>
    [...line.slice(0, 2 * LONGEST_HEADING).matchAll(value)]
      .filter((match) => !OTHER_LABEL.test(line.slice(Math.max(0, match.index - 40), match.index)))
      .map(([written]) => written);
  if (!heading.includes('\t')) {
    const below = lines.slice(row + 1, row + 1 + LINES_BELOW);
    const [next = ''] = below;
    if (NOT_GIVEN.test(next)) return [];
    // A row of headings has its values on the next line. A column of labels has them after its end.
    return [(/\d/.test(next) ? [next] : below).flatMap(unlabelled)];
  }
  const [column, width] = [heading.slice(0, index).split('\t').length - 1, heading.split('\t').length];
  const groups: string[][] = [];
  for (const line of lines.slice(row + 1, row + 1 + 5 * LINES_BELOW)) {
    const cells = line.slice(0, 10 * LONGEST_HEADING).split('\t');
    const values = Math.abs(cells.length - width) <= 1 ? unlabelled(cells[column] ?? '') : [];
    if (values.length === 0) break;
    groups.push(values);
  }
  return groups;
}
