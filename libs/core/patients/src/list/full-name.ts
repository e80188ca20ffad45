import type { Name } from '../names';

const TITLE = /^(mr|mrs|ms|miss|mx|master|mstr|dr|doctor|prof|professor|rev|revd|sir|dame|lord|lady)\.?$/i;
const MOST_WORDS = 8;

/** Each way in which a name in one column could be parted into family and given names. */
export function readFullName(written: string): Name[] {
  const bare = written.replace(/\([^)]*\)/g, ' ');
  const comma = bare.indexOf(',');
  if (comma >= 0) return [{ family: bare.slice(0, comma).trim(), given: wordsOf(bare.slice(comma + 1)) }];

  const words = wordsOf(bare);
  const isCapitals = (word: string): boolean =>
    word.length > 1 && word === word.toUpperCase() && word !== word.toLowerCase();
  const capitals = words.filter(isCapitals);
  // The NHS writes the family name in capitals, wherever it stands.
  const marked = capitals.length > 0 && capitals.length < words.length;
  const byCase = marked ? [{ family: capitals.join(' '), given: words.filter((word) => !isCapitals(word)) }] : [];
  if (words.length === 1) return [{ family: words.join(), given: [] }];
  return [
    ...byCase,
    ...words.slice(1).map((_, at) => ({ family: words.slice(at + 1).join(' '), given: words.slice(0, at + 1) })),
  ];
}

function wordsOf(names: string): string[] {
  const words = names
    .split(/[\s,]+/)
    .filter(Boolean)
    .slice(0, MOST_WORDS);
  return words.length > 1 && TITLE.test(words[0] ?? '') ? words.slice(1) : words;
}
