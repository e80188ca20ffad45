import iconv from 'iconv-lite';
import { crossCheck } from '../cross-check';
import { readPatientList } from './read-list';

const SEAN = { family: 'Ó Briain', given: ['Seán'], birthDate: '1958-04-23' };
const read = (text: string, encoding = 'utf8') => readPatientList(iconv.encode(text, encoding));

const EMIS = `Registered patients,,,,
NHS,,,,
Last Run:,,,01/12/2026 09:00,
Patient Details,,,,
EMIS Number,Usual GP's Full Name,NHS Number,Full Name,Date of Birth
1,"EXAMPLE, Beth (Dr)",999 999 9999,"Ó BRIAIN, Seán (Mr)",23-Apr-1958
,"EXAMPLE, Carl (Dr)",,,
,,,,
Complete results are available in the search,,,,`;

it.each([
  ['EMIS Web', EMIS, 'utf8'],
  [
    'SystmOne',
    'NHS number,First name,Surname,Date of birth,Patient Count\r\n9999999999,Seán,Ó Briain,23/04/1958,1\r\nNHS number,First name,Surname,Date of birth,Patient Count\r\n9999999999,Seán,Ó Briain,23/04/1958,1',
    'windows-1252',
  ],
  ['semicolons', '\uFEFFName;N.H.S. No.;D.O.B. (dd/mm/yy)\nÓ Briain, Seán, Mary;9999999999,00;23.04.58', 'utf8'],
  [
    'tabs',
    "\uFEFFPatient's surname\tForenames\tnhs_number\tBirth date\nÓ Briain\tSeán\t'9999999999\t1958-04-23 00:00:00",
    'utf16le',
  ],
  ['one plain name', 'Patient|NHS no|DOB\nMr Seán Ó Briain|="9999999999"|19580423', 'utf8'],
  ['a count of days', 'NHS Number,Surname,Calling Name,DOB\n9.999999999E+09,Ó Briain,Seán,21298', 'utf8'],
  ['the month first', 'NHS Number,Surname,First name,DOB\n"9,999,999,999",Ó Briain,Seán,4/23/1958', 'utf8'],
])('reads a list saved with %s', (_how, text, encoding) => {
  const { patients, skipped } = read(text, encoding);
  expect([patients.map(({ nhsNumber }) => nhsNumber), skipped]).toEqual([['9999999999'], []]);
  expect(patients[0].birthDates).toEqual([SEAN.birthDate]);
  expect([crossCheck(SEAN, patients[0]), crossCheck({ ...SEAN, given: ['Beth'] }, patients[0])]).toEqual([
    'same',
    'other-name',
  ]);
});

it.each([
  ['NHS/CHI number,PERSON_SURNAME,PERSON_FORENAME,PERSON_DOB', '9999999999,Ó Briain,Seán,23/04/1958'],
  ['NHS,NHS No / CHI No,Last,First name 1,DOB/Age', 'Y,9999999999,Ó Briain,Seán,23/04/1958 (68)'],
  [
    'NHS number (old),NHS number,Name (GP),Name,Birth dt',
    '9990548609,9999999999,Dr Beth Example,Seán Ó Briain,21298.5',
  ],
  ['Patient,NHS number,Full name,Date of birth dd/mm/yyyy', '123,9999999999,"Mr Ó BRIAIN, Seán",23/04/1958'],
  ['NHS number,Surname,First name,DOB,Surname,First name', '9999999999,Ó Briain,Seán,23/04/1958,Ó Briain,Beth'],
  ['NHS number,Full name,Previous surname,DOB', '9999999999,Seán Ó Briain,Former,23/04/1958'],
  ['NHS number,Full name,Calling name,Surname,DOB', '9999999999,Seán Ó Briain,Jack,Ó Briain,23/04/1958'],
  ['NHS number,Name,First name,DOB', '9999999999,Ó Briain,Seán,23/04/1958'],
  ['NHS number,Name,DOB', '９９９９９９９９９９,Ó BRIAIN SEÁN,23/04/1958'],
  ['NHS number,Name,DOB', '9999999999,Mr.Seán Ó Briain MBE,23/04/1958'],
])('finds the patient under %s, in %s', (headings, row) => {
  const { patients, warnings } = read(`${headings}\n${row}`);
  expect([patients.map(({ nhsNumber }) => nhsNumber), warnings]).toEqual([['9999999999'], []]);
  const letters = [SEAN, { ...SEAN, given: ['Beth'] }, { ...SEAN, family: 'Other' }];
  expect(letters.map((letter) => crossCheck(letter, patients[0]))).toEqual(['same', 'other-name', 'other-name']);
});

it('does not take an NHS patient who has no number for a row of headings', () => {
  const { patients, skipped } = read('NHS number,Name,Type\n,Baby Example,NHS\n9999999999,Ann Example,NHS\nTotal,2,');
  expect([patients.length, skipped.map(({ reason }) => reason)]).toEqual([
    1,
    ['It has no NHS number.', 'It is a total, and not a patient.'],
  ]);
});

it('warns of a list in which it finds no birth dates, or no names', () => {
  expect(read('NHS number,Name,Geboren\n9999999999,Ann Example,01/01/1970').warnings).toEqual([
    expect.stringContaining('No birth dates'),
  ]);
  expect(read('NHS number,Surname,DOB\n9999999999,NULL,01/01/1970').warnings).toEqual([
    expect.stringContaining('No names'),
  ]);
});

it('says which lines it skipped and why, and quotes none of them', () => {
  const rows = [
    '9999999999,A,01/02/1970',
    '9.99E+09,B,01/02/1970',
    '9999999998,C,',
    ',D,01/02/1970',
    '12345,E,',
    '9990548609,F,31/02/1970',
    '9999999999,G,02/03/1980',
    '9990000000,H,',
  ];
  const { patients, skipped } = read(['NHS number,Surname,DOB', ...rows].join('\n'));
  expect(patients).toHaveLength(1);
  const reasons = [
    'spreadsheet',
    'check digit',
    'no NHS number',
    'ten digits',
    'birth date',
    'Line 2 has the same',
    'spreadsheet',
  ];
  expect(skipped).toEqual(
    reasons.map((reason, index) => ({ line: index + 3, reason: expect.stringContaining(reason) })),
  );
  expect(JSON.stringify(skipped)).not.toMatch(/\d{4}/);
});

it.each([
  ['Anonymised Identifier,Age\nabc,40', 'no NHS number column'],
  ['', 'no NHS number column'],
  ['NHS number,Surname\n', 'no row that can be used'],
  ['NHS number,Surname\n9.99E+09,Example', 'Line 2: A spreadsheet has turned'],
  ['NHS number,Surname\n9999999999,"Example\n9990548609,Lost\n9990000018,"Other"', 'Line 2: a quotation mark'],
  ['PK\x03\x04', 'save it as CSV'],
])('refuses %j, naming the cause', (text, cause) => {
  expect(() => read(text)).toThrow(cause);
});

it('passes over blank lines quickly, and still counts them', () => {
  const blank = '\n'.repeat(500_000);
  const started = process.cpuUsage();
  const { skipped } = read(`NHS number,Surname${blank}9999999999,"A\n\nB"\n \n\n12345,C${blank}\x1a\n`);
  expect(skipped.map(({ line }) => line)).toEqual([500_006]);
  expect(() => read(`NHS number,Surname${blank}9999999999,"A`)).toThrow('Line 500001: a quotation mark');
  expect(process.cpuUsage(started).user).toBeLessThan(5e6);
});

it('refuses too many rows before it parses them', () => {
  expect(() => read(`NHS number,"Surname${'\n1'.repeat(500_000)}`)).toThrow('more rows than the limit of 500000');
});
