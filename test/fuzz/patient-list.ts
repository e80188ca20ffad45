import { match, ok } from 'node:assert';
import iconv from 'iconv-lite';
import { OperationalError } from '@gpdocs/platform';
import { isValidNhsNumber } from '@gpdocs/patients';
import { crossCheck } from '../../libs/core/patients/src/cross-check';
import { readPatientList } from '../../libs/core/patients/src/list/read-list';
import type { Target } from './fuzz';
import { mutateBytes, mutatePiece } from './mutate';

const LISTS = [
  'NHS number,First name,Surname,Date of birth\r\n9999999999,Seán,Ó Briain,23/04/1958\r\n9990000018,Ann,Example,01/02/2003\r\n',
  'Registered patients,,\nNHS,,\nNHS Number,Full Name,Date of Birth\n999 999 9999,"Ó BRIAIN, Seán (Mr)",23-Apr-1958\n,,\nTotal 1,,',
  'sep=;\nName;N.H.S. No.;D.O.B.\nExample, Ann, Mary;9999999999,00;23.04.58\nExample, Ann;9999999999;23.04.58',
  'Surname\tForenames\tnhs_number\tBirth date\nExample\tAnn\t9.999999999E+09\t21298\nSample\tBen\t="9990000018"\t4/23/1958',
];
const WORDS = [
  ...`,;\t|"\r\n ()'-./`,
  ...[
    '""',
    '="',
    'sep=',
    'sep="',
    'sep=\n',
    'NHS number',
    'Name',
    'DOB',
    '9999999999',
    '9.99E+09',
    '(Mr)',
    'Dr ',
    'née',
  ],
  ...['31/02/2000', '29-Feb-00', '13/13/13', '99999', '000', '00000000', '1 January 1900', '2999-01-01', 'n/a'],
];

export const patientListTarget = (): Target => ({
  seeds: LISTS.flatMap((list) => ['utf8', 'windows-1252', 'utf16'].map((encoding) => iconv.encode(list, encoding))),
  mutate: (input, random) =>
    random.below(2)
      ? mutatePiece(input, random.pick([/[^,;\t\r\n]+/g, /.*\r?\n/g]), WORDS, random)
      : mutateBytes(input, WORDS, random),
  // The CSV library makes an Error for each row that is not as wide as the first.
  extraMs: (input) => 0.3 * input.toString('latin1').split(/[\r\n]+/).length,
  async check(input) {
    let list;
    try {
      list = readPatientList(input);
    } catch (error) {
      if (!(error instanceof OperationalError)) throw error;
      ok(!/999|Example|Briain/.test(error.message.replace(/9\.99E|Line \d+/g, '')), 'A refusal quotes the list.');
      return error.message;
    }
    for (const patient of list.patients) {
      ok(isValidNhsNumber(patient.nhsNumber), 'A patient has no valid NHS number.');
      for (const date of patient.birthDates) {
        match(date, /^\d{4}-\d\d-\d\d$/);
        ok(new Date(date).toISOString().startsWith(date) && new Date(date) < new Date(), 'A birth date is impossible.');
      }
      crossCheck({ family: 'Example', given: ['Ann'], birthDate: '2003-02-01' }, patient);
    }
    return `${'patient '.repeat(Math.min(3, list.patients.length))}${list.skipped[0]?.reason}`;
  },
});
