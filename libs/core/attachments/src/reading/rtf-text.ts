import iconv from 'iconv-lite';

/** Groups that hold no text for a reader. Headers and footers do, and often name the patient. */
const UNREAD = new Set(
  'fonttbl colortbl stylesheet info pict objdata fldinst themedata datastore listtable deleted'.split(' '),
);
/** These are marked as ones that a reader may skip, but hold text boxes. */
const READ_THOUGH_OPTIONAL = new Set(['shpinst', 'do']);
const SYMBOLS: Record<string, string> = {
  par: '\n',
  line: '\n',
  row: '\n',
  sect: '\n',
  page: '\n',
  tab: ' ',
  cell: '\t',
  nestcell: '\t',
  endash: '-',
  emdash: '-',
  '~': ' ',
  _: '-',
  '\n': '\n',
  '\r': '\n',
  '\\': '\\',
  '{': '{',
  '}': '}',
};
const DEEPEST = 1000;

const isLetter = (character = ''): boolean =>
  (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z');
const isDigit = (character = ''): boolean => character >= '0' && character <= '9';

/** What the Symbol font shows for these. Read as a plain letter, its µ would turn micrograms into milligrams. */
const SYMBOL_FONT = new Map(
  [...'abdgmDW\xa3\xb3\xb4\xb7\xad\xaf\xae'].map((from, index) => [from, 'αβδγµΔΩ≤≥×•↑↓→'.charAt(index)]),
);
const PUNCTUATION = new Map(Object.entries({ bullet: '•', lquote: '‘', rquote: '’', ldblquote: '“', rdblquote: '”' }));

/** The text of an RTF file, in one pass. `forReading` also marks what is struck out or raised, as that changes meaning. */
export function rtfText(bytes: Buffer, { forReading = false } = {}): string {
  const source = iconv.decode(bytes, 'latin1');
  const pieces: string[] = [];
  const outer: (typeof group)[] = [];
  let group = { unread: false, fallback: 1, inTable: false, font: 0, struck: false, raised: false };
  const symbolFonts = new Set<number>();
  let [codePage, shown] = ['windows-1252', { ...group }];
  let [at, toSkip, isOptional] = [0, 0, false];
  const write = (piece: string): void => {
    if (toSkip > 0) toSkip--;
    else if (!group.unread) pieces.push(forReading ? marks() + piece : piece);
  };
  const marks = (): string => {
    const was = shown;
    if (was.struck === group.struck && was.raised === group.raised) return '';
    shown = { ...group };
    return (
      (was.struck === group.struck ? '' : group.struck ? '[struck out: ' : ']') +
      (group.raised && !was.raised ? '^' : '')
    );
  };
  const writeByte = (byte: string): void => {
    if (symbolFonts.has(group.font)) return write(SYMBOL_FONT.get(byte) ?? (/[a-z]/i.test(byte) ? '\ufffd' : byte));
    write(byte < '\x80' ? byte : iconv.decode(Buffer.from(byte, 'latin1'), codePage));
  };
  const run = (fits: (character?: string) => boolean): string => {
    const start = at;
    while (at < source.length && fits(source[at])) at++;
    return source.slice(start, at);
  };

  while (at < source.length && outer.length < DEEPEST) {
    const character = source.charAt(at++);
    if (character === '{') outer.push({ ...group });
    else if (character === '}') group = outer.pop() ?? group;
    else if (character !== '\\') {
      if (character >= ' ' || character === '\t') writeByte(character);
    } else if (source[at] === "'") {
      writeByte(String.fromCharCode(parseInt(source.slice(at + 1, (at += 3)), 16) || 0x20));
    } else if (!isLetter(source[at])) {
      isOptional = source[at] === '*';
      const symbol = SYMBOLS[source.charAt(at++)];
      if (symbol) write(symbol);
    } else {
      const word = run(isLetter);
      const sign = source[at] === '-' && isDigit(source[at + 1]) ? source.charAt(at++) : '';
      const digits = run(isDigit);
      const number = Number(sign + digits);
      if (source[at] === ' ') at++;
      if (UNREAD.has(word) || (isOptional && !READ_THOUGH_OPTIONAL.has(word))) group.unread = true;
      isOptional = false;
      if (word === 'bin') at += Math.max(0, number);
      else if (word === 'ansicpg' && iconv.encodingExists(`cp${number}`)) codePage = `cp${number}`;
      else if (word === 'f') group.font = number;
      else if (word === 'fcharset' && number === 2) symbolFonts.add(group.font);
      else if (word === 'strike' || word === 'striked') group.struck = digits !== '0';
      else if (word === 'super' || word === 'nosupersub') group.raised = word === 'super';
      else if (word === 'plain') Object.assign(group, { font: 0, struck: false, raised: false });
      else if (PUNCTUATION.has(word)) write(PUNCTUATION.get(word) ?? '');
      else if (word === 'uc') group.fallback = number;
      else if (word === 'intbl' || word === 'pard') group.inTable = word === 'intbl';
      else if (word === 'u') {
        // Word writes a symbol font's characters in the private range from F000.
        const code = number & 0xffff;
        if (code >> 8 === 0xf0) write(SYMBOL_FONT.get(String.fromCharCode(code & 0xff)) ?? '\ufffd');
        else write(String.fromCharCode(code));
        toSkip = group.fallback;
      } else if (Object.hasOwn(SYMBOLS, word)) {
        // A new paragraph within a cell does not end the row.
        write(group.inTable && (word === 'par' || word === 'line') ? ' ' : (SYMBOLS[word] ?? ''));
      }
    }
  }
  return pieces.join('');
}
