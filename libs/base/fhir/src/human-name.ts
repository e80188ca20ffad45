import { isPresent } from './period';
import { child, children, type Element, text, texts } from './resource';

const USES = ['official', 'usual', undefined];
const TITLES = new Set('mr mrs ms miss mx master dr prof professor rev sir dame'.split(' '));
/** Longer text is no name that can be taken apart. */
const LONGEST_TEXT = 300;

export interface NameParts {
  family?: string;
  given: string[];
}

const wordsOf = (written: string): string[] => written.split(/[\s,()]+/).filter(Boolean);
const plain = (word: string): string => word.toLowerCase().replaceAll('.', '');

/** A HumanName's parts. Where only one of them is given, the other is what is left of its text. */
export function nameParts(name: Element | undefined): NameParts {
  const [family, given] = [texts(name, 'family').join(' ').trim() || undefined, texts(name, 'given')];
  const whole = text(name, 'text');
  if (whole === undefined || (family && given.length > 0)) return { family, given };
  if (!family && given.length === 0) return { family: whole, given };
  const rest = restOf(whole, family ? [family] : given, [...texts(name, 'prefix'), ...texts(name, 'suffix')]);
  if (family) return { family, given: rest ?? [] };
  return { family: rest ? rest.join(' ') || undefined : whole, given };
}

/** The words of a name's text beyond the known ones and any titles. Undefined if it holds none of the known ones. */
function restOf(whole: string, known: string[], affixes: string[]): string[] | undefined {
  if (whole.length > LONGEST_TEXT) return undefined;
  const words = wordsOf(whole);
  const remove = (parts: string[]): boolean[] =>
    wordsOf(parts.join(' ').slice(0, LONGEST_TEXT)).map((part) => {
      const at = words.findIndex((word) => plain(word) === plain(part));
      return at >= 0 && words.splice(at, 1).length > 0;
    });
  if (!remove(known).includes(true)) return undefined;
  remove(affixes);
  // Master and Dame are surnames too, so a last word stays unless it is set apart, as in "EXAMPLE, Ann (Mrs)".
  const surname = /[,(]/.test(whole) ? undefined : wordsOf(whole).at(-1);
  return words.filter((word) => word === surname || !TITLES.has(plain(word)));
}

/** A person's names, the one to go by first: present before former, with a surname before without, then by use, then the newest. */
export function namesInUse(person: Element | undefined): Element[] {
  const ranked = children(person, 'name').flatMap((name) => {
    const { family, given } = nameParts(name);
    if (!family && given.length === 0) return [];
    const use = USES.indexOf(text(name, 'use'));
    const present = isPresent(name);
    const rank = (present ? 0 : 100) + (family ? 0 : 10) + (use < 0 ? USES.length : use);
    return [{ name, rank, dated: text(child(name, 'period'), present ? 'start' : 'end') ?? '' }];
  });
  return ranked.sort((a, b) => a.rank - b.rank || b.dated.localeCompare(a.dated)).map(({ name }) => name);
}
