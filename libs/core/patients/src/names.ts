export interface Name {
  family: string | null;
  given: string[];
}

/** Letters that Unicode does not treat as a plain letter with an accent, though people do. */
const PLAIN: Record<string, string> = { Ø: 'O', Ł: 'L', Đ: 'D', Ð: 'D', Ħ: 'H', Þ: 'TH', Æ: 'AE', Œ: 'OE', ẞ: 'SS' };

/** A name as it is compared: case, accents, spaces, hyphens and apostrophes never count. */
export function foldName(name: string): string {
  return name
    .normalize('NFKD')
    .toUpperCase()
    .replace(/[^\p{Lu}\p{Ll}\p{Lo}\p{N}]/gu, '')
    .replace(/[ØŁĐÐĦÞÆŒẞ]/g, (letter) => PLAIN[letter] ?? letter);
}

/** Undefined where too little is given to tell. */
type Verdict = boolean | undefined;

/** The whole family name, and any given name or its start. A part that either lacks is not held against it. */
export function anyNameAgrees(stated: Name, known: Name[]): Verdict {
  const verdicts = known.map((name) => {
    const parts = [familyAgrees(stated, name, Infinity), givenAgrees(stated, name)];
    return parts.includes(false) ? false : parts.includes(true) || undefined;
  });
  return verdicts.includes(true) || (verdicts.includes(false) ? false : undefined);
}

/** GP Connect's test: the first three letters of the family name, and the initial of the first given name. */
export function anyNameStartsAlike(stated: Name, known: Name[]): Verdict {
  const verdicts = known.map((name) => {
    const [ours, theirs] = [stated, name].map(({ given }) => foldName(given.join(''))[0]);
    const parts = [familyAgrees(stated, name, 3), ours && theirs ? ours === theirs : undefined];
    return parts.includes(false) ? false : parts.includes(undefined) ? undefined : true;
  });
  return verdicts.includes(true) || (verdicts.length === 0 || verdicts.includes(undefined) ? undefined : false);
}

function familyAgrees(one: Name, other: Name, letters: number): Verdict {
  const [a, b] = [one, other].map(({ family }) => foldName(family ?? '').slice(0, letters));
  return a && b ? a === b : undefined;
}

function givenAgrees(one: Name, other: Name): Verdict {
  const [ours, theirs] = [givenNames(one), givenNames(other)];
  if (ours.length === 0 || theirs.length === 0) return undefined;
  return ours.some((a) => theirs.some((b) => a.startsWith(b) || b.startsWith(a)));
}

/** One system's two given names are another's one. */
function givenNames({ given }: Name): string[] {
  const words = given.flatMap((name) => name.split(/[\s.,\p{Pd}]+/u, 20)).slice(0, 20);
  return words.map(foldName).filter(Boolean);
}
