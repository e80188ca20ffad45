import fc from 'fast-check';
import { crossCheck } from './cross-check';
import { readBirthDate } from './dates';

const known = (birthDate: string, ...names: [string, ...string[]][]) => ({
  nhsNumber: '9999999999',
  birthDates: [birthDate],
  names: names.map(([family, ...given]) => ({ family, given })),
});
const ANN = known('1970-03-02', ['Example', 'Ann', 'Mary'], ['Former', 'Ann']);

it.each([
  ['1970-03-02', 'Example', 'Ann', 'same'],
  ['1970-03-02', 'Former', 'A', 'same'],
  ['1970-03-02', 'Example', 'A.M.', 'same'],
  ['1970-03-02', 'Example', 'Mary', 'same'],
  ['1970-03-02', 'Example', 'Annabel', 'same'],
  ['1970-03-02', null, '', 'same'],
  ['1970-03-02', 'Example', 'Amy', 'other-name'],
  ['1970-03-02', 'Former', 'Mary', 'other-name'],
  ['1970-03-02', 'Other', '', 'other-name'],
  ['1971-03-02', 'Exalted', 'Amy', 'same'],
  ['1971-03-02', 'Example', 'Mary', 'different'],
  ['1970-02-03', 'Example', 'Ann', 'different'],
  ['1970-03', 'Example', 'Ann', 'same'],
  ['1970', 'Example', 'Ann', 'unknown'],
  ['1971-04', 'Example', 'Ann', 'different'],
  ['1971-03-02', 'Example', '', 'unknown'],
  ['1971-03-02', 'Other', '', 'different'],
  [null, 'Other', 'Zoe', 'unknown'],
])('takes %s, %s, %s as %s', (birthDate, family, given, likeness) => {
  expect(crossCheck({ birthDate, family, given: given ? [given] : [] }, ANN)).toBe(likeness);
});

const word = fc.stringMatching(/^[a-z]{3,9}$/);
const day = fc.date({ min: new Date('1920-01-01'), max: new Date('2020-12-31'), noInvalidDate: true });
const iso = (date: Date) => date.toISOString().slice(0, 10);

it('never counts case, accents, spaces, hyphens or apostrophes', () => {
  const marks = fc.array(fc.constantFrom('', '', ' ', '-', "'", '’', 'ʼ', '\u0301', '\u0308', '‑'), {
    minLength: 9,
    maxLength: 9,
  });
  const dress = (name: string, added: string[]) =>
    [...name]
      .map(
        (letter, index) =>
          (index % 2 ? letter.toUpperCase() : letter.replace('o', 'ø').replace('l', 'ł')) + added[index],
      )
      .join('')
      .normalize();
  fc.assert(
    fc.property(word, word, marks, day, (family, given, added, born) => {
      const dressed = { family: dress(family, added), given: [dress(given, added)], birthDate: iso(born) };
      expect(crossCheck(dressed, known(iso(born), [family, given]))).toBe('same');
      expect(crossCheck({ ...dressed, family: `${dressed.family}x` }, known(iso(born), [family, given]))).toBe(
        'other-name',
      );
    }),
  );
});

it('passes the same name only where two parts of the birth date agree, and another name only where all do', () => {
  const near = fc.tuple(fc.constantFrom('1970', '1971'), fc.constantFrom('02', '03'), fc.constantFrom('02', '03'));
  fc.assert(
    fc.property(near, near, word, (ours, theirs, name) => {
      const agreeing = ours.filter((part, index) => part === theirs[index]).length;
      const check = (family: string) =>
        crossCheck({ family, given: [name], birthDate: ours.join('-') }, known(theirs.join('-'), [`a${name}`, name]));
      expect([check(`a${name}`), check(`b${name}`)]).toEqual([
        agreeing >= 2 ? 'same' : 'different',
        agreeing === 3 ? 'other-name' : 'different',
      ]);
    }),
  );
});

it('reads a birth date in every usual spelling', () => {
  fc.assert(
    fc.property(day, (born) => {
      const [y, m, d] = iso(born).split('-');
      const month = born.toLocaleString('en-GB', { month: 'long', timeZone: 'UTC' });
      const short = month.slice(0, 3);
      const exact = [
        `${d}/${m}/${y}`,
        `${+d}.${+m}.${y}`,
        `${d}-${short}-${y}`,
        `${+d}th of ${month} ${y}`,
        `${month} ${+d}, ${y}`,
        `${y}${m}${d}`,
        `${y}-${m}-${d}T00:00:00`,
        `${d}/${m}/${y} 00:00`,
        `${d}${short.toUpperCase()}${y}`,
        `Monday ${d} ${month} ${y}`,
      ];
      for (const written of exact)
        expect([written, readBirthDate(written, 'day-first')]).toEqual([written, [iso(born)]]);
      expect(readBirthDate(`${m}/${d}/${y}`, 'month-first')).toEqual([iso(born)]);
      expect(readBirthDate(`${d}-${short}-${y.slice(2)}`, 'day-first')).toContain(iso(born));
    }),
  );
});

it.each(['31/02/1970', '13/13/1970', '01/01/2999', '1970', 'soon', ''])('reads no birth date in "%s"', (written) => {
  expect(readBirthDate(written, 'day-first')).toEqual([]);
});
