import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { log } from '@gpdocs/platform';
import type { SealedObjects } from '@gpdocs/storage';
import { hashed, linesOf, noise, openSealed } from './sealed';

const KB = 1000;
const ENCODINGS = ['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'];
const SEPARATORS = [
  '\n',
  '\r\n',
  ' ',
  '\\n',
  '\\r\\n',
  '\\u000A',
  '&#13;&#10;',
  '&#xA;',
  '\r\n\t\t    ',
  '\\.br\\',
  '\\X0D0A\\',
];
const hex = (char: string) => char.charCodeAt(0).toString(16);
const ESCAPES = {
  none: (text) => text,
  slashes: (text) => text.replaceAll('/', '\\/'),
  json: (text) => text.replace(/[+=]/g, (char) => `\\u00${hex(char).toUpperCase()}`).replaceAll('/', '\\/'),
  xml: (text) => text.replace(/[+/=]/g, (char) => `&#x${hex(char)};`),
  decimal: (text) => text.replace(/[+/=]/g, (char) => `&#${char.charCodeAt(0)};`),
  everything: (text) => text.replace(/./g, (char) => `\\u00${hex(char)}`),
  unpadded: (text) => text.replaceAll('=', ''),
};

function written(bytes: Buffer, width = 1e6, separator = '', escape = 'none') {
  return linesOf(bytes.toString('base64'), width).map(ESCAPES[escape]).join(separator);
}

let folder: string;
let objects: SealedObjects;
let put: jest.SpyInstance;
const warn = jest.spyOn(log, 'warn');

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'gpdocs-test-objects-'));
  const opened = await openSealed({ GPDOCS_DATA_DIR: folder });
  objects = opened.objects;
  put = jest.spyOn(opened.store, 'put');
});
afterAll(() => rm(folder, { recursive: true, force: true }));
// The proof would hide a wrong recipe by keeping the original whole.
afterEach(() => expect(warn).not.toHaveBeenCalled());

/** Stores a submission, reads it all back, and gives the size of its one object. */
async function roundTrip(original: Buffer | string, attachments: Buffer[]) {
  put.mockClear();
  const [body, files] = [Buffer.from(original), attachments.map(hashed)];
  const places = await objects.writeSubmission(body, files);
  expect(put).toHaveBeenCalledTimes(1);
  expect((await objects.readAll(places.original)).equals(body)).toBe(true);
  for (const { bytes, sha256 } of files) {
    expect((await objects.readAll(places.placeOf(sha256))).equals(bytes)).toBe(true);
  }
  return put.mock.calls[0][1];
}

it('gives back exactly any original, however its attachments are written in it', async () => {
  const file = fc
    .tuple(
      fc.oneof({ arbitrary: fc.nat(900), weight: 9 }, fc.integer({ min: 49_148, max: 49_158 })),
      fc.nat(2),
      fc.boolean(),
    )
    .map(([size, seed, flat]) => (flat ? Buffer.alloc(size, seed) : noise(size, seed)));
  const use = fc.record({
    before: fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...'A\\/u&#x;=') })),
    index: fc.nat(),
    width: fc.oneof(fc.integer({ min: 1, max: 100 }), fc.constant(1e6)),
    separator: fc.oneof(fc.constantFrom(...SEPARATORS), fc.string({ unit: 'binary', maxLength: 4 })),
    escape: fc.constantFrom(...Object.keys(ESCAPES)),
  });
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 2 });
  const parts = [fc.array(file, { minLength: 1, maxLength: 3 }), fc.array(use, { maxLength: 3 })] as const;
  await fc.assert(
    fc.asyncProperty(...parts, fc.constantFrom(...ENCODINGS), damage, async (files, uses, encoding, changes) => {
      const texts = uses.map(
        (one) => one.before + written(files[one.index % files.length], one.width, one.separator, one.escape),
      );
      const body = iconv.encode(texts.join(''), encoding, { addBOM: true });
      for (const [at, byte] of changes) body[at % body.length] = byte;
      await roundTrip(body, files);
    }),
    { numRuns: 120 },
  );
});

describe('a 200 KB attachment takes at most 1.1 times its size', () => {
  const bytes = noise(200 * KB + 1);
  const rest = `"Zoë’s letter ${noise(3 * KB, 1).toString('hex')}",\n`;
  const inLetter = (...texts: string[]) => `{${rest}${texts.map((text) => `"data":"${text}",`).join('')}${rest}}`;
  const expectOnce = async (body, files = [bytes], size = bytes.length) =>
    expect((await roundTrip(body, files)) / size).toBeLessThan(1.1);

  it.each(SEPARATORS)('in lines that end in %j', async (separator) => {
    for (const width of [19, 76, 1000]) await expectOnce(inLetter(separator + written(bytes, width, separator)));
  });

  it.each(Object.keys(ESCAPES))('with escapes: %s', async (escape) => {
    await expectOnce(inLetter(written(bytes, 1e6, '', escape)));
    await expectOnce(inLetter(written(bytes, 76, '\\r\\n', escape)));
  });

  it.each(ENCODINGS)('in %s', async (encoding) => {
    await expectOnce(iconv.encode(inLetter(written(bytes)), encoding));
    await expectOnce(iconv.encode(inLetter(written(bytes, 76, '\\n', 'json')), encoding, { addBOM: true }));
  });

  it('split over numbered segments, even where it has long runs of zeros', async () => {
    const file = Buffer.concat([noise(50 * KB), Buffer.alloc(100 * KB), noise(50 * KB, 1)]);
    const segments = linesOf(file.toString('base64').replaceAll('=', ''), 4000).map(
      (text, n) =>
        `OBX|${n + 1}|ED|18842-5^Discharge summary^LN||^AP^PDF^Base64^${linesOf(text, 76).join('\\X0D0A\\')}||||||F`,
    );
    await expectOnce(`MSH|^~\\&|EPR|RX1\r${segments.join('\r')}`, [file]);
  });

  it('when it stands twice, and several documents have it', async () => {
    await expectOnce(inLetter(written(bytes), written(bytes, 76, '\\n')), [bytes, Buffer.from(bytes), bytes]);
  });

  it('beside others that begin alike, in any order, and one that is not in the original', async () => {
    const alike = [1, 2, 3].map((seed) => Buffer.concat([bytes.subarray(0, 100 * KB), noise(100 * KB, seed)]));
    await expectOnce(inLetter(...alike.toReversed().map((one) => written(one))), [bytes, ...alike], 800 * KB);
  });

  it('among the most that a submission may have', async () => {
    const files = Array.from({ length: 100 }, (_, n) => Buffer.concat([noise(2 * KB), noise(18 * KB, n + 1)]));
    await expectOnce(inLetter(...files.map((one) => written(one))), files, 2000 * KB);
  });
});

it('keeps whole an original that does not hold its attachment, or holds only part of it', async () => {
  const bytes = noise(100 * KB);
  for (const body of ['', '{}', written(bytes).slice(0, -10), bytes.toString('base64url')]) {
    expect(await roundTrip(body, [bytes])).toBeGreaterThan(bytes.length + body.length);
  }
});

describe('other work gets its turns, and the search soon ends', () => {
  const MB = 1000 * KB;
  const nearlyFlat = (n: number) => Buffer.concat([Buffer.alloc(60 * KB), noise(30, n)]);
  it.each([
    ['a large wrapped letter', () => [written(noise(3 * MB), 76, '\\r\\n'), [noise(3 * MB)]]],
    ['a false start at every byte', () => ['A'.repeat(4 * MB), Array.from({ length: 100 }, (_, n) => nearlyFlat(n))]],
    ['starts that lead into blanks', () => [`A${' '.repeat(MB)}`.repeat(4), [nearlyFlat(1), nearlyFlat(2)]]],
    ['nothing but escapes', () => ['&#'.repeat(2 * MB), [noise(KB)]]],
  ])('with %s', async (_, make) => {
    const [body, files] = make() as [string, Buffer[]];
    let turns = 0;
    let turn = setImmediate(function count() {
      turns++;
      turn = setImmediate(count);
    });
    const before = process.cpuUsage();
    put.mockImplementationOnce(async () => clearImmediate(turn));
    await objects.writeSubmission(Buffer.from(body), files.map(hashed));
    expect(turns).toBeGreaterThan(4);
    expect(process.cpuUsage(before).user / 1e6).toBeLessThan(20);
  });
});
