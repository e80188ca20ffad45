import { ok } from 'node:assert';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';
import { OperationalError, Settings } from '@gpdocs/platform';
import { SealedObjects, Vault } from '@gpdocs/storage';
import { hashed, linesOf, noise } from '../base/storage/sealed';
import type { Target } from './fuzz';
import { mutateBytes } from './mutate';
import { randomFrom } from '../support/random';

// The last is long enough to be rebuilt in more than one piece.
const FILES = [noise(100), noise(1000, 1), Buffer.alloc(400), noise(50_000, 2)].map(hashed);
const WORDS = [
  '\n',
  '\r\n',
  ' ',
  '=',
  '\\',
  '\\n',
  '\\/',
  '\\u002B',
  '&#13;',
  '&#x2f;',
  '&',
  '\\.br\\',
  '\\X0D\\',
  'AAAA',
];

function originalOf(files: typeof FILES, separator: string, encoding: string) {
  const written = files.map(({ bytes }) => linesOf(bytes.toString('base64'), 76).join(separator));
  return iconv.encode(`{"data":["${written.join('","')}"]}`, encoding);
}

/** Holds the objects in memory, where they can be damaged quickly. */
async function openObjects(version: string) {
  const [held, secret] = [new Map<string, Buffer>(), Buffer.alloc(32, 1)];
  const store = {
    put: async (key, _size, content) => held.set(key, Buffer.concat([...content()])),
    get: async (key, range) => Readable.from([held.get(key).subarray(range?.start, range?.end)]),
  };
  const keyring = { named: { current: 'test' }, keyFor: async () => ({ id: 1, secret }), secret: async () => secret };
  const settings = Settings.load({ GPDOCS_OBJECT_VERSION: version }, []);
  return { held, objects: new SealedObjects(store as never, await Vault.open(keyring as never), settings) };
}

/** Any original comes back exactly. Once its object is damaged, it comes back exactly or with an error. */
export const storedTarget = (): Target => ({
  seeds: [FILES.slice(0, 1), FILES.slice(0, 3), FILES.slice(2)].flatMap((files) =>
    ['', '\\r\\n', '&#10;'].flatMap((between) => ['utf8', 'utf16be'].map((as) => originalOf(files, between, as))),
  ),
  mutate: (input, random) => mutateBytes(input, WORDS, random),
  async check(original) {
    const random = randomFrom(original);
    const { held, objects } = await openObjects(random.below(8) ? '2' : '1');
    const written = await objects.writeSubmission(original, FILES);
    const contents = [
      { place: written.original, bytes: original },
      ...FILES.map(({ sha256, bytes }) => ({ place: written.placeOf(sha256), bytes })),
    ];
    const readBack = async ({ place, bytes }) => {
      ok((await objects.readAll(place)).equals(bytes), 'Other bytes came back.');
      if (bytes.length === 0) return;
      const start = random.below(bytes.length);
      const end = start + 1 + random.below(bytes.length - start);
      ok((await buffer(await objects.read(place, { start, end }))).equals(bytes.subarray(start, end)), 'Wrong range.');
    };
    for (const content of contents) await readBack(content);

    for (const [key, sealed] of held) held.set(key, mutateBytes(sealed, ['\x01', '\x02', '\0\0\0\0'], random));
    let refused = '';
    for (const content of contents) {
      await readBack(content).catch((error) => {
        if (!(error instanceof OperationalError)) throw error;
        refused = error.message;
      });
    }
    return `${'-'.repeat(Math.log2(written.original.recipeSize ?? 1))} ${refused}`;
  },
});
