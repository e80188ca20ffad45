import { patientAddress, subjectOf } from './headers';

const patient = { nhsNumber: '9999999999', birthDate: '1958-04-23', given: ['Ann'] };

it.each([
  ["O'Neill-Smith", "O'Neill-Smith"],
  ['O’Neill', "O'Neill"],
  ['Ó Briain', 'O Briain'],
  ['Mu\u0308ller', 'Muller'],
  ['Łęcka-Straße', 'Lecka-Strasse'],
  ['Nguyễn', 'Nguyen'],
  ['Иванова', 'Ivanova'],
  ['王', 'Wang'],
  ['de_la\r\nCruz ', 'de la Cruz'],
  ['🙂', 'UNKNOWN'],
  ['A'.repeat(900), 'A'.repeat(69)],
])('addresses the surname %s in plain Latin letters', (family, written) => {
  expect(patientAddress({ ...patient, family })).toBe(`GPPROVIDER_9999999999_19580423_${written}`);
});

it('keeps the NHS number and the version in a subject whose every part is too long', () => {
  const long = '王é\n'.repeat(400);
  const details = { title: long, patient: { ...patient, family: long }, organisation: { name: long, ods: long } };
  const subject = subjectOf({ document: { details }, withdraws: true, version: 12 });
  expect(subject).toMatch(/^WITHDRAWN: [ -~]+, NHS Number: 9999999999, seen at [ -~]+, Version: 12$/);
  expect(subject).toHaveLength(500);
});
