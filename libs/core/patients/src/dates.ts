const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const OLDEST_YEARS = 120;

/** Which comes first in a date that is all numbers and ends with its year. */
export type DateOrder = 'day-first' | 'month-first';

/**
 * Every birth date that some writing could mean, as `YYYY-MM-DD`. A year of two digits may be in either century,
 * so there can be more than one. A time after the date is ignored.
 */
export function readBirthDate(written: string, order: DateOrder, today = new Date()): string[] {
  const words = written
    .toLowerCase()
    .replace(/(?<=\d)(st|nd|rd|th)\b|\bof\b|\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b/g, '');
  const [first = '', second = '', third = ''] = words.match(/\d+|[a-z]+/g) ?? [];
  const inOrder = (a: string, b: string, year: string): string[] =>
    order === 'day-first' ? dates(year, b, a, today) : dates(year, a, b, today);

  if (/^\d{8}(\d{4}|\d{6})?$/.test(first)) {
    const iso = dates(first.slice(0, 4), first.slice(4, 6), first.slice(6, 8), today);
    return iso.length > 0 ? iso : inOrder(first.slice(0, 2), first.slice(2, 4), first.slice(4));
  }
  if (first.length === 4 && !monthOf(first)) return dates(first, monthOf(second) ?? second, third, today);
  if (monthOf(first)) return dates(third, monthOf(first) ?? '', second, today);
  return monthOf(second) ? dates(third, monthOf(second) ?? '', first, today) : inOrder(first, second, third);
}

function monthOf(word: string): string | undefined {
  const index = word.length >= 3 ? MONTHS.findIndex((month) => month.startsWith(word)) : -1;
  return index < 0 ? undefined : String(index + 1);
}

function dates(year: string, month: string, day: string, today: Date): string[] {
  if (!/^(\d\d){1,2}-\d\d?-\d\d?$/.test(`${year}-${month}-${day}`)) return [];
  const years = year.length === 4 ? [year] : [`20${year}`, `19${year}`];
  return years
    .map((whole) => `${whole}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`)
    .filter((date) => {
      const time = new Date(date);
      const age = today.getUTCFullYear() - time.getUTCFullYear();
      // A day's grace, for a baby born while it is still yesterday in UTC.
      const isPast = time.getTime() <= today.getTime() + 86_400_000;
      return isPast && age <= OLDEST_YEARS && time.toISOString().startsWith(date);
    });
}
