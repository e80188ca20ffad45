import fc from 'fast-check';
import { htmlText } from './html-text';
import { labelledValues } from './labelled-values';
import { rtfText } from './rtf-text';

it.each([
  'NHS number: 999 054 8609',
  'NHS No. 999-054-8609, Tel 9999999999',
  'NHS#9990548609',
  'N.H.S. no (if known)\t9990548609',
  'Her NHS number is 999\u00A0054\u00A08609.',
  'NHS Number\n9990548609',
  'Order\tNHS number\tWard\n9999999999\t9990548609\t7',
  'Name NHS Number Ward\nAnn Example 999 054 8609 Seven',
  'Name:\nNHS number:\nWard:\nAnn Example\n9990548609\nSeven',
  'NHS\nnumber: 999 054\n8609',
  'NHS\tNo\t9\t9\t9\t0\t5\t4\t8\t6\t0\t9',
  'Ann ExampleNHS number9990548609',
  'NHS number of patient: ' + '.'.repeat(80) + '999.054.8609',
  'Hospital No / NHS No: H1234567 / 999 054 8609',
  'NHS Number / Rhif GIG: 9990548609',
  'Name Address NHS Number\nAnn 1 High Street\nLeeds 9990548609',
  'DOB\nNHS number\n23/04/1958\n9990548609',
  'Name\tNHS\nAnn\t\nBob\t9990548609',
  'Name\t\t\tNHS number\nAnn Example\t9990548609',
])('finds the NHS number in %j', (text) => {
  expect(labelledValues(text).nhsNumbers).toEqual([['9990548609']]);
});

it('tells the rows of a table from a column of values, where the text keeps no columns', () => {
  const [one, other] = ['9999999999', '9990548609'];
  const numbersIn = (...lines: string[]) => labelledValues(lines.join('\n')).nhsNumbers;
  expect(numbersIn('Name NHS number', `Ann Example ${one}`, `Bob Lee-Jones ${other}`)).toEqual([[one], [other]]);
  expect(numbersIn('Name NHS number', `Ann Example ${one}`, `Your booking is ${other}`)).toEqual([[one, other]]);
  expect(numbersIn('Order NHS', 'number', `Ann ${other}`, '999', '999', '9999')).toEqual([[other, one]]);
  expect(numbersIn('Hospital number', 'NHS number', other, one)).toEqual([[other, one]]);
  expect(numbersIn('Order NHS number', `${other} ${one}`)).toEqual([[other, one]]);
  expect(numbersIn('NHS number', other, 'NHS number', one)).toEqual([[other], [one]]);
});

it.each([
  'Order number 9990548609',
  'Example NHS Trust, 9990548609',
  'Example NHS Trust\n9990548609',
  'Example Hospitals NHS\n9990548609',
  'NHS number:\nSpecimen 9990548609',
  'NHS number: not known\n9990548609',
  'NHS number:\nTel: 999 054 8609',
  'Quote your NHS number when you call\n999 054 8609',
  'NHS number\nUnknown\nOrder\n9990548609',
  'NHS number\n123\nLaboratory\n9990548609',
  'NHS number 09990548609',
  'NHS number\tOrder\n\t9990548609',
  'Order\tNHS number\n9990548609\t',
])('finds none in %j', (text) => {
  expect(labelledValues(text).nhsNumbers).toEqual([]);
});

it.each([
  ['DOB 23/04/58 Admitted 01/03/2026', '23/04/58'],
  ['Date of Birth (dd/mm/yyyy): 23.04.1958', '23.04.1958'],
  ['D.O.B.: 23-Apr-1958', '23-Apr-1958'],
  ['She was born on 23rd April 1958.', '23rd April 1958'],
  ['Birth date April 23, 1958', 'April 23, 1958'],
  ['Seen\tDOB\n2026-03-01\t1958-04-23', '1958-04-23'],
  ['Date of\nbirth: Wed 23 April\n1958', '23 April 1958'],
  ['DOB/Age: 23/04/1958 (68)', '23/04/1958'],
  ['Age / D/O/B: 68 / 23-Apr-1958', '23-Apr-1958'],
  ['Date of birth\t23\t04\t1958', '23\t04\t1958'],
])('finds the birth date in %j', (text, written) => {
  expect(labelledValues(text).birthDates).toEqual([[written]]);
});

it('keeps every date that could be the birth date, where the text keeps no columns', () => {
  expect(labelledValues('Seen DOB\n01/03/2026 23 Apr\n1958').birthDates).toEqual([['01/03/2026', '23 Apr 1958']]);
});

it("reads RTF's escapes and headers, and passes over its pictures and notes", () => {
  const source = String.raw`{\rtf1{\info{\title NHS 1}}{\header NHS\~no\'3a }{\*\note 2}{\pict\bin2 }}}9\u57?9\par}`;
  expect(rtfText(Buffer.from(source))).toBe('NHS no: 999\n');
});

it("reads HTML's entities, and joins what its tags part", () => {
  expect(htmlText('<style>a{}</style><td>NHS&nbsp;<b>N</b>o</td><td>9<i>99</i></td>')).toBe('NHS No\t999\t');
  expect(htmlText('<td colspan="2">Name</td><td><input value="999"></td>')).toBe('Name\t\t 999 \t');
});

it('takes any text, quickly', () => {
  const pieces = fc.array(
    fc.constantFrom(
      'NHS no',
      'DOB',
      '{',
      '}',
      '\\',
      "\\'",
      '\\bin-9',
      '\\u',
      '<td>',
      '\t',
      '\n',
      ' ',
      '(',
      '999',
      '1/2/',
    ),
  );
  fc.assert(
    fc.property(pieces, (all) => {
      const text = all.join('').repeat(500);
      const started = performance.now();
      for (const read of [text, rtfText(Buffer.from(text)), htmlText(text)]) labelledValues(read);
      expect(performance.now() - started).toBeLessThan(2000);
    }),
    { numRuns: 30 },
  );
});
