/** Where a patient list keeps each detail. Only the NHS number is needed. */
export interface Columns {
  nhsNumber: number;
  birthDate?: number;
  family: number[];
  given: number[];
  fullName?: number;
}

// Each is held against a whole heading, so that "Usual GP's Full Name" and "NHS number status" are passed over.
// The surest spellings come first.
const HEADINGS = {
  nhsNumber: [/^(new|current)?(nhs|nationalhealthservice)(chi)?(number|num|no|nbr|nr|id|identifier)$/, /^nhs$/],
  birthDate: [/^(dateofbirth|datebirth|birthdate|birthdt|birthday|dob|dobdt|born)((dd|mm+|yy+){3})?$/, /^birth$/],
  family: [
    /^(previous|former|maiden|birth|legal|current|preferred)?(surname|(family|last)(name)?|lname|maidenname)s?$/,
  ],
  given: [
    /^(legal|current|preferred)?((first|given|fore|christian|calling|preferred)names?|firstforename|fname|first|given|knownas)$/,
    /^(middlenames?|initials)$/,
  ],
  fullName: [/^(fullname|surnameforenames?|forenames?surname)$/, /^name$/, /^$/],
};

/** What brackets say of a column that is about someone else, or about a number that is no longer used. */
const NOT_OURS = /\([^()]*\b(gp|doctor|kin|carer|parent|mother|father|guardian|old)\b/i;

/** Undefined unless these cells are the heading row. */
export function columnsIn(cells: string[]): Columns | undefined {
  if (!cells.some((cell) => /n\W*h\W*s|national health/i.test(cell))) return undefined;
  // A heading that comes again belongs to another part of the report, such as the next of kin.
  const firstAt = new Map(cells.map((cell, index) => [cell, index] as const).reverse());
  const labels = cells.map((cell, index) => (firstAt.get(cell) === index ? labelsOf(cell.slice(0, 100)) : []));
  const all = (headings: RegExp[]): number[] =>
    headings.flatMap((heading) =>
      labels.flatMap((some, index) => (some.some((one) => heading.test(one)) ? index : [])),
    );
  const [nhsNumber] = all(HEADINGS.nhsNumber);
  if (nhsNumber === undefined) return undefined;
  const [[birthDate], [fullName]] = [all(HEADINGS.birthDate), all(HEADINGS.fullName)];
  const [family, given] = [all(HEADINGS.family), all(HEADINGS.given)];
  const isPart = (index: number): boolean => index !== fullName;
  return { nhsNumber, birthDate, fullName, family: family.filter(isPart), given: given.filter(isPart) };
}

/** How many of the columns are known. */
export function countOf({ nhsNumber, birthDate, fullName, family, given }: Columns): number {
  return [nhsNumber, birthDate, fullName, ...family, ...given].filter((index) => index !== undefined).length;
}

/** `Patient's D.O.B. (dd/mm/yyyy)` is `dob`, and `Patient` alone is empty. `DOB/Age` is both `dobage` and `dob`. */
function labelsOf(heading: string): string[] {
  if (NOT_OURS.test(heading)) return [];
  const bare = heading.toLowerCase().replace(/\([^)]*\)|\[[^\]]*\]| or(?= chi)/g, '');
  return [bare, bare.split('/', 1).join()]
    .map((words) => words.replace(/[^a-z]/g, ''))
    .filter(Boolean)
    .map((letters) => letters.replace(/^(patientdetails|(patient|person|demographic)(s(?!urname))?|pt)/, ''));
}
