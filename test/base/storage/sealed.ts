import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import { Settings } from '@gpdocs/platform';
import { openObjectStore, SealedObjects, Vault } from '@gpdocs/storage';

/** The same bytes for the same seed, which compress no better than a scan. */
export function noise(size: number, seed = 0) {
  const key = createHash('sha256').update(String(seed)).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

export const hashed = (bytes: Buffer) => ({ bytes, sha256: createHash('sha256').update(bytes).digest('hex') });

export const linesOf = (text: string, width: number) =>
  Array.from({ length: Math.ceil(text.length / width) }, (_, n) => text.slice(n * width, (n + 1) * width));

/** Sealed objects on a real store, under a data key that needs no database. */
export async function openSealed(env, secret = randomBytes(32)) {
  const settings = Settings.load(env, []);
  const keyring = { named: { current: 'test' }, keyFor: async () => ({ id: 1, secret }), secret: async () => secret };
  const store = await openObjectStore(settings);
  return {
    store,
    objects: new SealedObjects(store, await Vault.open(keyring as never), {
      version: settings.env.GPDOCS_OBJECT_VERSION ?? '2',
    }),
  };
}
