import type { Identifier } from '@gpdocs/inbox';
import type { Letter } from '@gpdocs/ingestion';
import { isValidNhsNumber, NHS_NUMBER, normaliseNhsNumber } from '@gpdocs/patients';
import { fault } from '../faults';
import type { Segment, Value } from '../syntax/segment';
import { holdsToday, toDate } from '../syntax/time';
import type { Context } from './context';

export type Subject = Pick<Letter, 'patient' | 'patientKey' | 'patientIdentifiers' | 'sex' | 'address'>;

/** PID-8 is a letter, or the NHS's own digit. */
const SEXES = new Map(
  Object.entries({ M: 'male', 1: 'male', F: 'female', 2: 'female', O: 'other', A: 'other', U: 'unknown' }),
);

const NHS_AUTHORITY =
  /^(NHS([ _-]?(NO|NBR|NMBR|NUM|NUMBER))?|(URN:OID:)?2\.16\.840\.1\.113883\.2\.1\.4\.1|HTTPS:\/\/FHIR\.NHS\.UK\/ID\/NHS-NUMBER)$/i;
const NHS_TYPE = /^(NH|NHS|NHSN(O|BR|MBR)?)(\{.*)?$/i;
/** Scotland's and Northern Ireland's numbers have the same form, and some senders give them the same type. */
const OTHER_NATION = /CHI|H&?C|HSC/i;
/** Maiden, birth, bad and no longer to be used. */
const FORMER_NAMES = ['M', 'B', 'BAD', 'NOUSE'];
/** An address that is bad, or is where the patient was born. */
const NOT_HOME = ['BA', 'N', 'BDL'];

interface Stated {
  number: string;
  place: string;
  type: string;
  isPresent: boolean;
}

/** Finds the one patient that a message is about, and never guesses. */
export function readPatient(context: Context): Subject {
  const { message, findings } = context;
  const [pid, ...others] = message.all('PID');
  if (!pid) throw fault('structure', 'The message has no PID segment. Add one that names the patient.', 'PID');
  const other = others.find((one) => [2, 3, 5, 7, 19].some((field) => !one.raw(field).equals(pid.raw(field))));
  if (other) {
    throw fault(
      'structure',
      "The message is about more than one patient, and none of it was stored. Send each patient's on its own.",
      other.place(),
    );
  }

  const nhsNumber = readNhsNumber(pid, context);
  const born = pid.get(7);
  const birthDate = toDate(born) ?? null;
  if (born && !birthDate)
    findings.check('fhir-invalid', 'The birth date is not a date. Write it as YYYYMMDD.', 'PID-7');
  const patient = { nhsNumber: nhsNumber ?? null, ...nameOf(pid), birthDate };
  const local = pid
    .all(3)
    .filter((id) => id() && !isNhs(id))
    .map((id): Identifier => ({ system: id(4, 1) || undefined, value: id() }));
  return {
    patient,
    sex: SEXES.get(pid.get(8).toUpperCase()),
    address: addressOf(pid),
    patientKey: nhsNumber ?? JSON.stringify([patient, local]),
    patientIdentifiers: [...(nhsNumber ? [{ system: NHS_NUMBER, value: nhsNumber }] : []), ...local],
  };
}

function readNhsNumber(pid: Segment, { settings, findings }: Context): string | undefined {
  const statedIn = (fields: number[], counts: (id: Value) => boolean): Stated[] =>
    fields.flatMap((field) =>
      pid
        .all(field)
        .filter((id) => id() && counts(id))
        .map((id) => ({
          number: normaliseNhsNumber(id()),
          place: pid.place(field),
          type: id(5),
          isPresent: holdsToday(id(7), id(8)),
        })),
    );
  const labelled = statedIn([3, 2, 4], isNhs);
  const bare = statedIn([2, 19], (id) => !id(4) && !id(5) && /^\d{10}$/.test(normaliseNhsNumber(id())));
  const all = withoutFormer(settings.unlabelledNhsNumber ? [...labelled, ...bare] : labelled);
  const [first] = all;
  if (!first) {
    const hint = bare[0]
      ? ` The bare number in ${bare[0].place} is read only if the operator sets unlabelledNhsNumber for this sender.`
      : '';
    findings.check(
      'nhs-number-missing',
      `The patient has no NHS number. Give it as 9999999999^^^NHS^NH.${hint}`,
      'PID-3',
    );
    return undefined;
  }
  const rival = all.find(({ number }) => number !== first.number);
  if (rival) {
    const text = 'There is doubt over which patient is meant, as two different NHS numbers are given. Give one.';
    findings.refuse(text, rival.place, { code: 'conflict', spine: 'INVALID_NHS_NUMBER' });
    return first.number;
  }
  if (!isValidNhsNumber(first.number)) {
    const text = 'The NHS number is not ten digits that pass the check (mod 11), so it may be mistyped.';
    findings.check('nhs-number-invalid', text, first.place);
  }
  const isVerified =
    pid.all(32).some((status) => /^(NSTS)?01$/i.test(status())) || all.some(({ type }) => /status: ?01/i.test(type));
  if (!isVerified) {
    findings.check('nhs-number-unverified', 'The sender has not marked the NHS number as verified.', 'PID-32');
  }
  return first.number;
}

/** A number that has expired gives way, wherever else it is repeated. */
function withoutFormer(all: Stated[]): Stated[] {
  const former = new Set(all.filter(({ isPresent }) => !isPresent).map(({ number }) => number));
  const present = all.filter(({ number }) => !former.has(number));
  return present.length > 0 ? present : all;
}

/** The authority NHS also issues other kinds of number, which have a type of their own. */
function isNhs(id: Value): boolean {
  const [authority, type] = [[id(4, 1), id(4, 2)], id(5)];
  if (NHS_TYPE.test(type)) return !OTHER_NATION.test(id(4));
  return authority.some((one) => NHS_AUTHORITY.test(one)) && !/^(MRN?|PI|AN|VN)$/i.test(type);
}

/** A name and an address each give their dates as a range, and from version 2.5 as two later components. */
function isInUse(value: Value, range: 10 | 12): boolean {
  const from = range === 10 ? 12 : 13;
  return holdsToday(value(from, 1) || value(range, 1), value(from + 1, 1) || value(range, 2));
}

function addressOf(pid: Segment): string | undefined {
  const addresses = pid
    .all(11)
    .filter((address) => !NOT_HOME.includes(address(7).toUpperCase()) && isInUse(address, 12));
  const parts = [1, 2, 3, 4, 5].map((part) => addresses[0]?.(part).replaceAll('&', ' ').trim());
  return parts.filter(Boolean).join(', ').slice(0, 300) || undefined;
}

function nameOf(pid: Segment): { family: string | null; given: string[] } {
  const names = pid.all(5).filter((name) => name(1) || name(2));
  const type = (name: Value): string => name(7).toUpperCase();
  const present = names.filter((name) => !FORMER_NAMES.includes(type(name)) && isInUse(name, 10));
  const legal = (among: Value[]): Value | undefined => among.find((one) => type(one) === 'L');
  const name = legal(present) ?? present.find((one) => !type(one)) ?? present[0] ?? legal(names) ?? names[0];
  if (!name) return { family: null, given: [] };
  const family = name(1, 1) || [name(1, 2), name(1, 3)].filter(Boolean).join(' ');
  return { family: family || null, given: [name(2), ...name(3).split(' ')].filter(Boolean) };
}
