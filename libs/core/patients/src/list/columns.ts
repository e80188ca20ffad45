/** Where a patient list keeps each detail. Only the NHS number is needed. */
export interface Columns {
  nhsNumber: number;
  birthDate?: number;
  family: number[];
  given: number[];
  fullName?: number;
}

// Each is held against a whole heading, so that "Usual GP's Full Name" and "NHS number status" are passed over.
const HEADINGS = {
  nhsNumber: /^(new|current)?nhs(number|num|no|nbr|nr|id|identifier)?$/,
  birthDate: /^(dateofbirth|datebirth|birthdate|birthday|dob|born)$/,
  family: /^(previous|former|maiden|birth|legal|current)?(surname|familyname|lastname|family|maidenname)s?$/,
  given: /^((first|given|fore|christian|calling|preferred|middle)names?|forename\d|firstforename|given|knownas)$/,
  fullName: /^((full)?name|surnameforenames?|forenames?surname|)$/,
};

/** Undefined unless these cells are the heading row. */
export function columnsIn(cells: string[]): Columns | undefined {
  if (!cells.some((cell) => /n\W*h\W*s/i.test(cell))) return undefined;
  const labels = cells.map(labelOf);
  const all = (heading: RegExp): number[] =>
    labels.flatMap((label, index) => (label !== undefined && heading.test(label) ? index : []));
  const [nhsNumber] = all(HEADINGS.nhsNumber);
  if (nhsNumber === undefined) return undefined;
  const [[birthDate], [fullName]] = [all(HEADINGS.birthDate), all(HEADINGS.fullName)];
  // The middle name may stand to the left of the first.
  const given = all(HEADINGS.given).sort(
    (a, b) => Number(labels[a]?.startsWith('middle')) - Number(labels[b]?.startsWith('middle')),
  );
  return { nhsNumber, birthDate, fullName, family: all(HEADINGS.family), given };
}

/** `Patient's D.O.B. (dd/mm/yyyy)` is `dob`, and `Patient` alone is empty. */
function labelOf(cell: string): string | undefined {
  const letters = cell
    .slice(0, 100)
    .toLowerCase()
    .replace(/\([^)]*\)|\[[^\]]*\]|[^a-z\d]/g, '');
  return letters === '' ? undefined : letters.replace(/^(patientdetails|patients?(?!urname)|pt)/, '');
}
