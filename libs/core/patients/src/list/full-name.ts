import type { Name } from '../names';

const TITLE = /^(mr|mrs|ms|miss|mx|master|mstr|dr|doctor|prof|professor|rev|revd|sir|dame|lord|lady)$/i;
const SUFFIX = /^(mr|mrs|ms|miss|mx|dr|jr|jnr|sr|snr|esq|[mock]be)$/i;
const MOST_WORDS = 8;

/** Each way in which a name in one column could be parted into family and given names. */
export function readFullName(written: string): Name[] {
  const [first = '', ...others] = written.replace(/\([^)]*\)/g, ' ').split(/[,;^]/);
  const rest = wordsOf(others.join(' '));
  const words = withoutTitles(wordsOf(first));
  if (!rest.every((word) => SUFFIX.test(word))) return [{ family: words.join(' '), given: withoutTitles(rest) }];
  if (words.length < 2) return words.map((family) => ({ family, given: [] }));

  const isCapitals = (word: string): boolean =>
    word.length > 1 && word === word.toUpperCase() && word !== word.toLowerCase();
  const [capitals, lower] = [words.filter(isCapitals), words.filter((word) => !isCapitals(word))];
  const splits = words.slice(1).map((_, at) => [words.slice(0, at + 1), words.slice(at + 1)] as const);
  const familyLast = splits.map(([given, family]) => ({ family: family.join(' '), given }));
  // The NHS writes the family name in capitals, wherever it stands.
  const byCase = capitals.length > 0 && lower.length > 0 ? [{ family: capitals.join(' '), given: lower }] : [];
  // With no title to go by, the family name may come first.
  const familyFirst = splits.map(([family, given]) => ({ family: family.join(' '), given }));
  return [...byCase, ...familyLast, ...(TITLE.test(wordsOf(first)[0] ?? '') ? [] : familyFirst)];
}

function wordsOf(names: string): string[] {
  return names.split(/[\s.]+/, MOST_WORDS + 1).filter(Boolean);
}

function withoutTitles(words: string[]): string[] {
  const bare = words.length > 1 && TITLE.test(words[0] ?? '') ? words.slice(1) : words;
  return bare.length > 2 && SUFFIX.test(bare.at(-1) ?? '') ? bare.slice(0, -1) : bare;
}
