export interface Delimiters {
  field: string;
  component: string;
  repetition: string;
  escape: string;
  subcomponent: string;
  /** From version 2.7: it ends a value that its sender has cut short. */
  truncation?: string;
}

export const USUAL_DELIMITERS: Delimiters = {
  field: '|',
  component: '^',
  repetition: '~',
  escape: '\\',
  subcomponent: '&',
};

const NAMED = new Map<string, keyof Delimiters>([
  ['F', 'field'],
  ['S', 'component'],
  ['R', 'repetition'],
  ['E', 'escape'],
  ['T', 'subcomponent'],
  ['P', 'truncation'],
]);

const HEX = /^X(?:[\da-f]{2})+$/i;
const FORMATTING = /^\.(br|ce|sp|sk|in|ti|fi|nf) ?([+-]?\d{1,3})?$/i;
const MOST_SKIPPED = 10;

/** Reads escapes in one pass. An escape character that starts none, as in a Windows path, stands for itself. */
export function unescape(written: string, delimiters: Delimiters, decode: (bytes: Buffer) => string): string {
  const { escape } = delimiters;
  let [text, hex, from] = ['', '', 0];
  // One character's bytes may be spread over several escapes.
  const add = (more: string): void => {
    text += hex ? decode(Buffer.from(hex, 'hex')) + more : more;
    hex = '';
  };
  for (let start = written.indexOf(escape); start >= 0;) {
    const end = written.indexOf(escape, start + 1);
    if (end < 0) break;
    const name = written.slice(start + 1, end);
    const meaning = meaningOf(name, delimiters);
    if (meaning === undefined && !HEX.test(name)) {
      start = end;
      continue;
    }
    if (start > from) add(written.slice(from, start));
    if (meaning === undefined) hex += name.slice(1);
    else add(meaning);
    from = end + 1;
    start = written.indexOf(escape, from);
  }
  add(written.slice(from));
  return text;
}

function meaningOf(name: string, delimiters: Delimiters): string | undefined {
  const delimiter = NAMED.get(name);
  if (delimiter) return delimiters[delimiter];
  if (name === 'H' || name === 'N') return '';
  const [, command, count = '1'] = FORMATTING.exec(name) ?? [];
  const times = Math.min(Math.max(Number(count), 1), MOST_SKIPPED);
  switch (command?.toLowerCase()) {
    case undefined:
      return undefined;
    case 'br':
    case 'ce':
      return '\n';
    case 'sp':
      return '\n'.repeat(times);
    case 'sk':
      return ' '.repeat(times);
    default:
      return '';
  }
}

export function escape(text: string, delimiters = USUAL_DELIMITERS): string {
  const names = new Map([...NAMED].map(([name, delimiter]) => [delimiters[delimiter], name]));
  return Array.from(text, (character) => {
    const hex = character < ' ' ? `X${Buffer.from(character).toString('hex').toUpperCase()}` : undefined;
    const name = names.get(character) ?? hex;
    return name ? delimiters.escape + name + delimiters.escape : character;
  }).join('');
}
