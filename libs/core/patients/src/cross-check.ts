import { anyNameAgrees, anyNameStartsAlike, type Name } from './names';

/** What a source of truth holds under an NHS number. */
export interface KnownPatient {
  nhsNumber: string;
  /** Usually one. A list's year of two digits gives two, and PDS may give a year or a month alone. */
  birthDates: string[];
  /** Present and former. */
  names: Name[];
}

export interface StatedPatient extends Name {
  birthDate: string | null;
}

/** `other-name` passes too, but may be a twin. `unknown` means that there are too few details to compare. */
export type Likeness = 'same' | 'other-name' | 'different' | 'unknown';

const BEST_FIRST: Likeness[] = ['same', 'other-name', 'unknown', 'different'];

export function passes(likeness: Likeness | undefined): boolean {
  return likeness === 'same' || likeness === 'other-name';
}

/** GP Connect's cross-check: the whole birth date agrees, or two of its parts do and the name starts alike. */
export function crossCheck(stated: StatedPatient, { birthDates, names }: KnownPatient): Likeness {
  const results = birthDates.map((birthDate): Likeness => {
    const [ours, theirs] = [partsOf(stated.birthDate), partsOf(birthDate)];
    const compared = Math.min(ours.length, theirs.length);
    const agreeing = ours.filter((part, index) => part === theirs[index]).length;
    if (agreeing === 3) return anyNameAgrees(stated, names) === false ? 'other-name' : 'same';
    const alike = anyNameStartsAlike(stated, names);
    if (agreeing === 2 && alike) return 'same';
    // It fails only if it would still fail whatever the missing details were.
    const differing = compared - agreeing;
    return differing >= 2 || (differing === 1 && alike === false) ? 'different' : 'unknown';
  });
  return BEST_FIRST.find((likeness) => results.includes(likeness)) ?? 'unknown';
}

function partsOf(date: string | null): string[] {
  return /^\d{4}(-\d\d(-\d\d)?)?(?=$|T)/.exec(date?.trim() ?? '')?.[0].split('-') ?? [];
}
