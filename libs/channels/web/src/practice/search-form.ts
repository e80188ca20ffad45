import { isValidNhsNumber, normaliseNhsNumber, readBirthDate } from '@gpdocs/patients';
import { dayRange, field, type Fields } from '../page/fields';
import { FLAG_CHOICES } from '../page/wording';

const NAMES = ['nhsNumber', 'family', 'birthDate', 'from', 'flag', 'since', 'until'] as const;
const LONGEST = 200;

/** A search as it was typed, with its number and its birth date in their standard forms. */
export type Search = Partial<Record<(typeof NAMES)[number], string>>;

export function readSearch(form: Fields): { search: Search; errors: Search } {
  const search: Search = Object.fromEntries(NAMES.map((name) => [name, field(form, name)?.slice(0, LONGEST)]));
  const errors: Search = {};
  // One that fails its check digit is still looked for: such a letter may have been filed with a flag.
  const nhsNumber = normaliseNhsNumber(search.nhsNumber ?? '');
  if (/^\d{10}$/.test(nhsNumber)) search.nhsNumber = nhsNumber;
  else if (search.nhsNumber ?? !Object.values(search).some(Boolean))
    errors.nhsNumber = 'Enter an NHS number of 10 digits';

  const [birthDate, ambiguous] = readBirthDate(search.birthDate ?? '', 'day-first');
  if (birthDate && !ambiguous) search.birthDate = birthDate;
  else if (search.birthDate) errors.birthDate = 'Enter a date of birth such as 27/3/1970';

  for (const name of ['since', 'until'] as const) {
    if (search[name] && !dayRange(search[name])) errors[name] = 'Enter a real date';
  }
  if (search.flag && !FLAG_CHOICES.some(({ value }) => value === search.flag))
    errors.flag = 'Choose a flag from the list';
  return { search, errors };
}

export function searchModel(search: Search | undefined, errors: Search = {}): object {
  const { nhsNumber, ...others } = search ?? {};
  return {
    ...search,
    errors,
    failed: Object.keys(errors).length > 0,
    hasMore: Object.values(others).some(Boolean),
    mistyped: nhsNumber !== undefined && !isValidNhsNumber(nhsNumber),
    flags: FLAG_CHOICES,
  };
}
