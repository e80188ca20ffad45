import { stringify } from 'csv-stringify/sync';
import iconv from 'iconv-lite';
import { readEpraccur } from '@gpdocs/directory';
import { asPublished, epraccurRow } from './epraccur';

const ROWS = [
  epraccurRow('Y99001', 'ST BRIGID’S SURGERY; EAST, WEST'),
  epraccurRow('Y99002', 'THE "OLD" CAFÉ PRACTICE', 'C'),
  epraccurRow('Y99003', 'WRENFIELD HEALTH CENTRE', 'D'),
];
const EXPECTED = ROWS.map(([ods, name], index) => ({ ods, name, active: index === 0 }));
const HEADER = ['Organisation Code', 'Name', ...Array(10).fill('Other'), 'Status Code'];
const WORDS = { A: 'ACTIVE', C: 'INACTIVE', D: 'Dormant' };

const excel = (rows, options = {}) => stringify(rows, { record_delimiter: 'windows', ...options });
const withStrayByte = (file: Buffer) => file.fill(0xe9, file.indexOf('MILL'), file.indexOf('MILL') + 1);
const read = (file: string | Buffer) => readEpraccur(Buffer.from(file));

describe('reading the ODS file', () => {
  it.each([
    ['as published', asPublished(ROWS)],
    ['with statuses as words', asPublished(ROWS.map((row) => row.with(12, WORDS[row[12]])))],
    ['unquoted, with a byte-order mark', excel(ROWS, { bom: true })],
    ['in Windows-1252', iconv.encode(excel(ROWS), 'windows-1252')],
    ['as Unicode text', iconv.encode(excel(ROWS, { delimiter: '\t' }), 'utf-16le', { addBOM: true })],
    ['in UTF-16 with no mark', iconv.encode(excel(ROWS), 'utf-16be')],
    ['with a stray byte in an address', withStrayByte(Buffer.from(excel(ROWS)))],
    ['with semicolons', excel(ROWS, { delimiter: ';' })],
    ['with a sep= line', `sep=:\r\n${excel(ROWS, { delimiter: ':' })}`],
    ['with old Mac line ends', excel(ROWS, { record_delimiter: 'mac' })],
    ['with a title, a header and blank rows', excel([['Practices, March'], [''], HEADER, ROWS[0], ['', ''], ...ROWS])],
    ['with numbered headings', excel([ROWS[0].map((_, index) => `Column${index + 1}`), ...ROWS])],
    ['with its dates respelt', excel(ROWS.map((row) => row.with(10, '01/04/1974').with(15, '2.01E+07')))],
    ['with its last columns dropped', excel(ROWS.map((row) => row.slice(0, 13)))],
    ['with named columns moved', excel([HEADER, ...ROWS].map((row) => [row[12], row[1], row[0]]))],
    ['padded, and in lower case', excel(ROWS.map((row) => row.with(0, ` ${row[0].toLowerCase()}\u00A0`)))],
  ])('%s', (_, file) => {
    expect(read(file).practices).toEqual(EXPECTED);
  });

  it.each([
    ['a bad status in the first row', excel([ROWS[0].with(12, 'X'), ROWS[1]]), /^Line 1: the status .* "X"/],
    ['no code in the first row', excel([ROWS[0].with(0, ''), ROWS[1]]), /^Line 1: the code/],
    ['a short row', excel([HEADER, ROWS[0], ROWS[1].slice(0, 5)]), /^Line 3: it has 5 columns/],
    ['faults after a cell of two lines', excel([ROWS[0].with(4, 'A\r\nB'), ROWS[1].with(1, '')]), /^Line 3: the name/],
    ['a practice both open and closed', excel([...ROWS, ROWS[0].with(12, 'C')]), /^Line 4: Y99001 is also on line 1/],
    ['a download cut short', asPublished(ROWS).slice(0, -60), /^Line 3: /],
    ['a garbled name', excel([ROWS[0].with(1, 'CAF\uFFFD')]), /^Line 1: the name .* is garbled/],
    ['many faults', excel(Array(25).fill(ROWS[0].with(12, ''))), /Line 20: .*\nAnd 5 more\.$/],
    ...[['Total', '3'], ['', 'Grand total:', ...Array(12).fill('')], ['(3 rows affected)']].map((total) => [
      `the total row ${total.join(' ').trim()}`,
      excel([...ROWS, total]),
      /^Line 4: it is a total, not a practice/,
    ]),
    ['an empty file', '', /no practices/],
    ['a web page', '<html>\n<p>Forbidden</p>', /no practices/],
    ['a workbook', 'PK\x03\x04', /save it as CSV/],
  ])('refuses %s', (_, file, fault) => {
    expect(() => read(file)).toThrow(fault);
  });
});
