import { rtfText } from './rtf-text';

const FONTS = '{\\fonttbl{\\f0\\fcharset0 Arial;}{\\f1\\fcharset2 Symbol;}}';

it.each([
  ["50 {\\f1 m}g and 5 mg, or 50 \\'b5g", '50 µg and 5 mg, or 50 µg'],
  ['{\\f1\\u-3987?}g', 'µg'],
  ['Take {\\strike two} one', 'Take [struck out: two] one'],
  ['10{\\super 9}/L', '10^9/L'],
  ["\\ansicpg1250 Wa\\'b3\\'easa\\rquote s", 'Wałęsa’s'],
])('keeps the meaning of %s for a reader', (source, text) => {
  expect(rtfText(Buffer.from(`{\\rtf1\\ansi${FONTS}${source}}`), { forReading: true })).toBe(text);
});
