import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { newId, OperationalError, timeOfId } from '@gpdocs/platform';
import { MissingObjectError, objectFolder, type ObjectStore, type SealedObjects } from '@gpdocs/storage';
import { startS3 } from '../../support/s3';
import { hashed, noise, openSealed } from './sealed';

const MB = 1024 * 1024;
const FRAME = MB / 4;
const files = [noise(1000, 1), noise(2 * MB + 5, 2), noise(1000, 3)].map(hashed);
const body = Buffer.from(JSON.stringify(files.map(({ bytes }) => bytes.toString('base64'))));
const large = files[1].bytes;

let s3;
let folder: string;
beforeAll(async () => {
  [s3, folder] = [await startS3(), await mkdtemp(join(tmpdir(), 'gpdocs-test-objects-'))];
});
afterAll(() => Promise.all([s3.stop(), rm(folder, { recursive: true, force: true })]));

describe.each([
  ['files', () => ({ GPDOCS_DATA_DIR: folder })],
  ['S3', () => s3.env],
])('sealed objects on %s', (_, env) => {
  let store: ObjectStore;
  let objects: SealedObjects;
  beforeAll(async () => ({ store, objects } = await openSealed(env())));
  afterEach(() => jest.restoreAllMocks());

  const keyOf = ({ objectId }) => objectFolder(timeOfId(objectId)) + objectId;
  const bytesOf = async (stream) => Buffer.concat(await (await stream).toArray());
  const replace = (place, bytes: Buffer) => store.put(keyOf(place), bytes.length, () => [bytes]);
  async function submit() {
    const { original, placeOf } = await objects.writeSubmission(body, files);
    const [first, second, third] = files.map(({ sha256 }) => placeOf(sha256));
    return { original, first, second, third, sealed: await bytesOf(store.get(keyOf(original))) };
  }

  it('gives any range of an attachment, an original or a version 1 object', async () => {
    const { original, second } = await submit();
    const whole = await objects.write(newId(), large);
    const ranges = [
      [0, 1],
      [5, FRAME],
      [FRAME - 1, FRAME + 1],
      [MB, 2 * MB],
      [MB - 1, 2 * MB + 1],
      [2 * MB + 4, 2 * MB + 5],
    ];
    for (const [place, bytes] of [
      [second, large],
      [whole, large],
      [original, body],
    ] as const) {
      for (const [start, end] of ranges) {
        expect((await bytesOf(objects.read(place, { start, end }))).equals(bytes.subarray(start, end))).toBe(true);
      }
      for (const [start, end] of [
        [-1, 1],
        [1, 1],
        [0, bytes.length + 1],
        [NaN, 1],
      ]) {
        await expect(objects.read(place, { start, end })).rejects.toThrow('within the content');
      }
    }
  });

  it('fetches only the attachment, or the frames, that are asked for', async () => {
    const { first, second, third } = await submit();
    const whole = await objects.write(newId(), large);
    const get = jest.spyOn(store, 'get');
    async function fetched(place, range?) {
      get.mockClear();
      await bytesOf(objects.read(place, range));
      return get.mock.calls.map(([, { start, end }]) => end - start);
    }
    expect(await fetched(first)).toEqual([27 + 1000 + 16]);
    expect(await fetched(third)).toEqual([27 + 1000 + 16]);
    expect(await fetched(second, { start: MB, end: MB + 9 })).toEqual([27, FRAME + 16]);
    expect(await fetched(whole, { start: MB, end: MB + 9 })).toEqual([21, MB + 16]);
  });

  it('notices a changed byte anywhere in a part, and still opens the others', async () => {
    const { original, first, second, third, sealed } = await submit();
    for (const offset of [0, 4, 10, 26, 27, 500, second.at - 1]) {
      await replace(first, Buffer.from(sealed).fill(sealed[offset] ^ 1, offset, offset + 1));
      await expect(objects.read(first)).rejects.toBeInstanceOf(OperationalError);
      await expect(objects.read(original)).rejects.toBeInstanceOf(OperationalError);
      expect(await objects.readAll(third)).toEqual(files[2].bytes);
    }
  });

  it('opens no part or frame that has been moved', async () => {
    const { first, second, third, original, sealed } = await submit();
    const other = await submit();
    await replace(other.first, sealed);
    await expect(objects.read(other.first)).rejects.toThrow('does not decrypt');

    const moved = Buffer.from(sealed);
    sealed.copy(moved, 0, third.at, original.at);
    sealed.copy(moved, second.at + 27 + FRAME + 16, second.at + 27, second.at + 27 + FRAME + 16);
    await replace(first, moved);
    await expect(objects.read(first)).rejects.toThrow('does not decrypt');
    await expect(objects.read(second, { start: FRAME, end: FRAME + 1 })).rejects.toThrow('does not decrypt');
  });

  it('never takes an object that was cut short for a whole one', async () => {
    const { original, second, sealed } = await submit();
    for (const length of [0, second.at, second.at + 9, second.at + 27, second.at + 27 + FRAME + 16, second.at + MB]) {
      await replace(second, sealed.subarray(0, length));
      await expect(objects.readAll(second)).rejects.toBeInstanceOf(OperationalError);
      await expect(objects.read(second, { start: 2 * MB, end: 2 * MB + 1 })).rejects.toBeInstanceOf(OperationalError);
    }
    await replace(original, sealed.subarray(0, -1));
    await expect(objects.read(original)).rejects.toThrow('does not decrypt');
  });

  it('tells its own objects of either version from those of other keys, and from none', async () => {
    const stranger = (await openSealed(env())).objects;
    for (const bytes of [Buffer.alloc(0), noise(9), noise(FRAME), noise(MB), noise(MB + 1)]) {
      const { original } = await objects.writeSubmission(body.subarray(0, 99), [hashed(bytes)]);
      for (const { objectId } of [original, await objects.write(newId(), bytes)]) {
        await objects.check(objectId);
        await expect(stranger.check(objectId)).rejects.toThrow('does not decrypt');
      }
    }
    await expect(objects.check(newId())).rejects.toBeInstanceOf(MissingObjectError);
  });

  it('writes only version 1 when it is told to', async () => {
    const older = (await openSealed({ ...env(), GPDOCS_OBJECT_VERSION: '1' })).objects;
    const { objectIds, original, placeOf } = await older.writeSubmission(body, files);
    expect(objectIds).toHaveLength(4);
    for (const objectId of objectIds) expect((await bytesOf(store.get(keyOf({ objectId }))))[0]).toBe(1);
    expect((await older.readAll(original)).equals(body)).toBe(true);
    expect(await older.readAll(placeOf(files[0].sha256))).toEqual(files[0].bytes);
  });
});
