import { SNOMED } from '@gpdocs/classification';
import { timeRange } from '@gpdocs/platform';
import type { Letter } from '../letter';
import { checkTotalSize, checkUnusual } from './attachments';
import type { Findings } from './findings';

/** They are stored with each letter and opened whenever it is listed, however many letters share them. */
const MOST_DETAIL_CHARACTERS = 64_000;
const OLDEST_YEARS = 130;

/** The rules that hold for every letter, whichever standard it was written in. */
export function checkLetters(letters: Letter[], maxBodyBytes: number, all: Findings): void {
  checkTotalSize(letters, maxBodyBytes, all);
  for (const letter of letters) {
    const findings = all.about(letter.path);
    checkDetailsSize(letter, findings);
    checkUnusual(letter, findings);
    checkBirthDate(letter, findings);
    const { types, fixedType, path } = letter;
    if (!fixedType && types.length > 0 && !types.some(({ system }) => system === SNOMED))
      warnOfUnusedType(path, findings);
  }
}

export function warnOfUnusedType(path: string, findings: Findings): void {
  findings.warn(
    `The letter's type has no code in SNOMED CT (${SNOMED}), so it plays no part in choosing the queue.`,
    path,
  );
}

function checkDetailsSize(
  { attachments, aliases, repeatKeys, patientKey, ...details }: Letter,
  findings: Findings,
): void {
  if (charactersIn([details, aliases, attachments.map(({ title }) => title)]) <= MOST_DETAIL_CHARACTERS) return;
  const fault = `The letter's details, such as its names, title and codes, are over the limit of ${MOST_DETAIL_CHARACTERS} characters.`;
  findings.refuse(fault, details.path, { code: 'too-costly', cause: 'too-large' });
}

/** Nothing is copied, as the text may be huge. */
function charactersIn(value: unknown): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null) return 0;
  return Object.values(value).reduce<number>((sum, part) => sum + charactersIn(part), 1);
}

/** A year or a month alone passes if any day in it would. */
function checkBirthDate({ patient, path }: Letter, findings: Findings): void {
  const written = patient?.birthDate ?? '';
  const now = new Date();
  const age = now.getUTCFullYear() - parseInt(written);
  // Working out the range is slow, and needless for all but the newborn and the very old.
  const born = age > 0 && age < OLDEST_YEARS ? undefined : timeRange(written);
  if (!born) return;
  const earliest = new Date(now).setUTCFullYear(now.getUTCFullYear() - OLDEST_YEARS);
  const fault = born.start > now ? 'in the future' : born.end.getTime() <= earliest && `over ${OLDEST_YEARS} years ago`;
  if (fault)
    findings.check('birth-date-implausible', `The patient's birth date is ${fault}, so it may be mistyped.`, path);
}
