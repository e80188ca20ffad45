import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { log, OperationalError, Settings } from '@gpdocs/platform';
import { MissingObjectError, type ObjectStore, openObjectStore } from '@gpdocs/storage';
import { eventually } from '../../support/eventually';
import { describeWithTool } from '../../support/optional-tool';
import { GET_TOOLS } from '../../support/program';
import { startProxy } from '../../support/proxy';
import { startS3 } from '../../support/s3';
import { startSeaweedFs } from '../../support/seaweedfs';

const MB = 1024 * 1024;
const BLOCK = randomBytes(MB);
const UNAVAILABLE = { status: 503, headers: { 'retry-after': expect.any(String) } };

// test/ceph/run.sh names another server this way.
const otherServer = process.env.TEST_S3_ENV && { env: JSON.parse(process.env.TEST_S3_ENV), stop() {} };

let scratch: string;

beforeAll(async () => {
  log.level = 'silent';
  scratch = await mkdtemp(join(tmpdir(), 'gpdocs-test-objects-'));
});

afterAll(() => rm(scratch, { recursive: true, force: true }));

const newKey = () => `2026/12/21/05/${randomUUID()}`;
const open = (env) => openObjectStore(Settings.load(env, []));
const putText = (store: ObjectStore, key: string, text = 'letter') =>
  store.put(key, text.length, () => [Buffer.from(text)]);
const getText = async (store: ObjectStore, key: string) => (await (await store.get(key)).toArray()).join('');

/** Each megabyte differs, so that one out of place changes the hash. */
function* megabytes(count: number) {
  for (let n = 0; n < count; n++) yield Buffer.concat([Buffer.from([n]), BLOCK.subarray(1)]);
}

async function hashOf(chunks) {
  const hash = createHash('sha1');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

async function listed(store: ObjectStore, prefix: string) {
  const keys = [];
  for await (const key of store.list(prefix)) keys.push(key);
  return keys.sort();
}

function storesObjects(env: () => object) {
  let store: ObjectStore;
  beforeAll(async () => (store = await open(env())));

  it.each(['', 'letter'])('gives back %j until it is removed', async (text) => {
    const key = newKey();
    await putText(store, key, text);
    expect(await getText(store, key)).toBe(text);
    await store.remove(key);
    await store.remove(key);
    await expect(store.get(key)).rejects.toBeInstanceOf(MissingObjectError);
    await store.check();
  });

  it.each([
    [0, 2, 'le'],
    [2, 5, 'tte'],
    [3, 99, 'ter'],
    [6, 9, ''],
    [50, 99, ''],
  ])('gives what it has of the bytes from %i to %i', async (start, end, text) => {
    const key = newKey();
    await putText(store, key);
    expect((await (await store.get(key, { start, end })).toArray()).join('')).toBe(text);
    await expect(store.get(newKey(), { start, end })).rejects.toBeInstanceOf(MissingObjectError);
  });

  it('holds 100 MB', async () => {
    const key = newKey();
    await store.put(key, 100 * MB, () => megabytes(100));
    expect(await hashOf(await store.get(key))).toBe(await hashOf(megabytes(100)));
    await store.remove(key);
  });

  it('lists by any prefix what was put at the same time', async () => {
    const keys = ['1999/01/a', '1999/01/b', '1999/02/a', '1999/11/a', '19990/a'];
    await Promise.all(keys.map((key) => putText(store, key)));
    expect(await listed(store, '1999/')).toEqual(keys.slice(0, 4));
    expect(await listed(store, '1999/0')).toEqual(keys.slice(0, 3));
    expect(await listed(store, '1999/01/b')).toEqual(['1999/01/b']);
    expect(await listed(store, '1998/')).toEqual([]);
    expect(await listed(store, '')).toEqual(expect.arrayContaining(keys));
  });

  it.each([
    ['short', () => megabytes(1)],
    ['long', () => megabytes(3)],
    [
      'broken',
      function* () {
        yield BLOCK;
        throw new Error('broken');
      },
    ],
  ])('stores nothing when the content is %s', async (_, content) => {
    const key = newKey();
    await expect(store.put(key, 2 * MB, content)).rejects.toBeInstanceOf(OperationalError);
    expect(await listed(store, key)).toEqual([]);
  });

  it('does not retry a large object of the wrong size', async () => {
    const content = jest.fn(() => megabytes(5));
    await expect(store.put(newKey(), 6 * MB, content)).rejects.toThrow('bytes that were declared');
    expect(content).toHaveBeenCalledTimes(1);
  });

  it.each(['../secrets/key', '/key', 'a//b', ''])('refuses the key %j', async (key) => {
    await expect(putText(store, key)).rejects.toThrow('plain names');
    await expect(store.get(key)).rejects.toThrow('plain names');
  });
}

describe('on files', () => {
  storesObjects(() => ({ GPDOCS_DATA_DIR: join(scratch, 'data') }));

  it('a lost folder is an outage, not a missing object, and the store recovers', async () => {
    const objects = join(scratch, 'lost', 'objects');
    const store = await open({ GPDOCS_DATA_DIR: join(scratch, 'lost') });
    const key = newKey();
    await putText(store, key);
    await rename(objects, `${objects}-away`);
    const calls = [store.check(), store.get(key), putText(store, newKey())];
    await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(UNAVAILABLE)));
    await rename(`${objects}-away`, objects);
    await putText(store, newKey());
    expect(await getText(store, key)).toBe('letter');
    expect(await readdir(join(objects, '.drafts'))).toEqual([]);
  });
});

function worksOnS3(start: () => Promise<{ env: object; stop(): unknown }>) {
  let s3;
  const proxies = [];
  beforeAll(async () => (s3 = await start()));
  afterAll(async () => {
    await Promise.all(proxies.map((proxy) => proxy.stop()));
    await s3?.stop();
  });

  async function throughProxy() {
    const proxy = await startProxy(s3.env.GPDOCS_S3_URL);
    proxies.push(proxy);
    return { proxy, store: await open({ ...s3.env, GPDOCS_S3_URL: proxy.url }) };
  }

  storesObjects(() => s3.env);

  it('keeps its connection between requests', async () => {
    const { proxy, store } = await throughProxy();
    for (let n = 0; n < 10; n++) await putText(store, newKey());
    expect(proxy.connections).toBeLessThan(4);
  });

  it('refuses an address with a path', async () => {
    await expect(open({ ...s3.env, GPDOCS_S3_URL: `${s3.env.GPDOCS_S3_URL}/letters` })).rejects.toThrow('no path');
  });

  it.each([1, 5])('asks for server-side encryption of %i MB, under its signature', async (size) => {
    const [store, key] = [await open({ ...s3.env, GPDOCS_S3_SSE: 'AES256' }), newKey()];
    await store.put(key, size * MB, () => megabytes(size));
    expect(await hashOf(await store.get(key))).toBe(await hashOf(megabytes(size)));
    // Only a real server keeps the choice.
    const kept = await s3.client?.statObject('gpdocs', key);
    if (kept) expect(kept.metaData).toMatchObject({ 'x-amz-server-side-encryption': 'AES256' });
  });

  // These mostly wait, so they wait together.
  describe('faults and limits', () => {
    it.concurrent('a stall ends in a 503', async () => {
      const { proxy, store } = await throughProxy();
      proxy.stall();
      const calls = [store.check(), store.get(newKey()), putText(store, newKey())];
      await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(UNAVAILABLE)));
    });

    it.concurrent('an outage fails the check at the first try, and a put after several', async () => {
      const { proxy, store } = await throughProxy();
      proxy.refuse();
      await expect(store.check()).rejects.toMatchObject(UNAVAILABLE);
      expect(proxy.connections).toBe(1);
      await expect(putText(store, newKey())).rejects.toMatchObject(UNAVAILABLE);
      expect(proxy.connections).toBeGreaterThan(2);
      proxy.recover();
      await eventually(() => store.check());
    });

    it.concurrent('a wrong secret is our fault, so a 503', async () => {
      const store = await open({ ...s3.env, GPDOCS_S3_SECRET_KEY: 'wrong' });
      await expect(putText(store, newKey())).rejects.toMatchObject(UNAVAILABLE);
    });

    it.concurrent('an upload is streamed, and a broken upload or download is completed', async () => {
      const { proxy, store } = await throughProxy();
      const key = newKey();
      let passes = 0;
      await store.put(key, 30 * MB, async function* () {
        // The first pass is for the checksum.
        if (++passes !== 2) return yield* megabytes(30);
        yield* megabytes(3);
        while (proxy.bytes < 2 * MB) await sleep(10);
        proxy.reset();
        yield* megabytes(27);
      });
      expect(passes).toBeGreaterThan(2);

      async function* interrupted(range?) {
        let chunks = 0;
        for await (const chunk of await store.get(key, range)) {
          if (++chunks === 3) proxy.reset();
          yield chunk;
        }
      }
      expect(await hashOf(interrupted())).toBe(await hashOf(megabytes(30)));
      const middle = [...megabytes(29)].slice(1);
      expect(await hashOf(interrupted({ start: MB, end: 29 * MB }))).toBe(await hashOf(middle));

      const doomed = await store.get(key);
      proxy.refuse();
      await expect(hashOf(doomed)).rejects.toMatchObject(UNAVAILABLE);
    });

    it.concurrent('a large object that arrives changed is never taken for stored', async () => {
      let passes = 0;
      const content = () => (++passes === 1 ? megabytes(5) : [Buffer.alloc(5 * MB)]);
      const put = (await open(s3.env)).put(newKey(), 5 * MB, content);
      await expect(put).rejects.toMatchObject({ ...UNAVAILABLE, cause: { code: 'BadDigest' } });
    });

    it.concurrent('a large object is refused under a wrong secret, and makes a missing bucket', async () => {
      const put = async (env) => (await open({ ...s3.env, ...env })).put(newKey(), 5 * MB, () => megabytes(5));
      await expect(put({ GPDOCS_S3_SECRET_KEY: 'wrong', GPDOCS_S3_REGION: 'us-east-1' })).rejects.toMatchObject(
        UNAVAILABLE,
      );
      await put({ GPDOCS_S3_BUCKET: 'made-by-a-large-one', GPDOCS_S3_REGION: 'us-east-1' });
    });

    it.concurrent('a list goes on past its first page', async () => {
      const store = await open({ ...s3.env, GPDOCS_S3_BUCKET: 'many' });
      const keys = Array.from({ length: 1010 }, (_, n) => `many/${1000 + n}`);
      await store.check();
      for (let n = 0; n < keys.length; n += 10)
        await Promise.all(keys.slice(n, n + 10).map((key) => putText(store, key)));
      expect(await listed(store, 'many/')).toEqual(keys);
    });

    it.concurrent('only local mode makes a missing bucket', async () => {
      const env = { ...s3.env, GPDOCS_S3_BUCKET: 'not-made-yet' };
      const production = await open({ ...env, NODE_ENV: 'production', GPDOCS_ALLOW_PLAIN_HTTP: 'true' });
      await expect(production.check()).rejects.toMatchObject(UNAVAILABLE);
      await expect(production.get(newKey())).rejects.toMatchObject(UNAVAILABLE);
      await putText(await open(env), newKey());
      await production.check();
    });
  });
}

describe('on S3', () => worksOnS3(async () => otherServer || startS3()));
describeWithTool('weed', GET_TOOLS, 'on SeaweedFS', (weed) => worksOnS3(() => startSeaweedFs(weed)));
