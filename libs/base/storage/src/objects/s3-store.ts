import { createHash, randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { log, OperationalError, type Settings } from '@gpdocs/platform';
import type { ByteRange } from '../chunks';
import { hasCode } from '../local/disk';
import { Download } from './download';
import { checkKey, exactly, MissingObjectError, type ObjectContent, ObjectStore } from './object-store';
import { storeUnavailable, withRetries } from './retry';
import { connectS3, encryptionHeaders, putStream, type S3Session } from './s3-client';

/** Up to this size an object is sent from memory. A larger one is read twice: for its checksum, and to send it. */
const BUFFERED_BYTES = 4 * 1024 * 1024;
/** A stall shows as a pause in a slow connection only if writes are small. */
const WRITE_BYTES = 256 * 1024;
const PAGE_KEYS = 1000;

export class S3Store extends ObjectStore {
  private readonly session: () => Promise<S3Session>;
  private readonly bucket: string;
  private readonly encryption: Record<string, string>;
  /** Whether the last write worked. Until one has, each check tries one. */
  private takesWrites = false;

  constructor(private readonly settings: Settings) {
    super();
    this.session = connectS3(settings);
    this.encryption = encryptionHeaders(settings.env.GPDOCS_S3_SSE);
    this.bucket = settings.env.GPDOCS_S3_BUCKET ?? '';
  }

  async put(key: string, size: number, content: ObjectContent): Promise<void> {
    checkKey(key);
    try {
      await this.write(key, size, content);
    } catch (error) {
      this.takesWrites = false;
      throw error;
    }
  }

  private async write(key: string, size: number, content: ObjectContent): Promise<void> {
    if (size > BUFFERED_BYTES) {
      const md5 = await md5Of(exactly(size, content));
      return this.attempt((session) => this.putLarge(session, key, size, md5, exactly(size, content)));
    }
    await this.attempt(async ({ client }) => {
      const chunks: Buffer[] = [];
      for await (const chunk of exactly(size, content)) chunks.push(chunk);
      await client.putObject(this.bucket, key, Buffer.concat(chunks, size), size, this.encryption);
    });
  }

  async get(key: string, { start, end }: ByteRange = { start: 0, end: Infinity }): Promise<Readable> {
    checkKey(key);
    return new Download((offset) => this.getPart(key, start + offset, end), await this.getPart(key, start, end));
  }

  async remove(key: string): Promise<void> {
    checkKey(key);
    await this.attempt(({ client }) => client.removeObject(this.bucket, key));
  }

  /** Pages by the last key, which every S3 server supports and which a retry can repeat. */
  async *list(prefix: string): AsyncGenerator<string> {
    const options = { Delimiter: '', MaxKeys: PAGE_KEYS };
    let last: string | undefined = '';
    while (last !== undefined) {
      const marker: string = last;
      const page = await this.attempt(({ client }) => client.listObjectsQuery(this.bucket, prefix, marker, options));
      const keys = page.objects.flatMap(({ name }) => name ?? []);
      yield* keys;
      last = page.isTruncated ? keys.at(-1) : undefined;
    }
  }

  async check(): Promise<void> {
    try {
      await this.inBucket(async (session) => {
        if (await session.client.bucketExists(this.bucket)) return this.takesWrites || this.tryWriting(session);
        throw Object.assign(new OperationalError('The bucket in GPDOCS_S3_BUCKET does not exist'), {
          code: 'NoSuchBucket',
        });
      });
    } catch (error) {
      throw storeUnavailable(error);
    }
  }

  /** A bucket may answer, and still refuse our key, our encryption headers or their absence. */
  private async tryWriting({ client }: S3Session): Promise<void> {
    const key = `write-check-${randomUUID()}`;
    const refused = (what: string) => (cause: unknown) => {
      throw new OperationalError(`The bucket in GPDOCS_S3_BUCKET refuses ${what}.`, { cause });
    };
    await client.putObject(this.bucket, key, Buffer.from(key), key.length, this.encryption).catch(refused('writes'));
    try {
      await client.getObject(this.bucket, key).then((object) => object.toArray(), refused('reads'));
    } finally {
      // Letters can still be taken, and a purge that fails has its own alert.
      await client.removeObject(this.bucket, key).catch((error: unknown) => log.warn({ error }, 'S3 refused a delete'));
    }
    this.takesWrites = true;
  }

  /** One streamed PUT. putObject would hold 64 MB at a time, and leave parts behind when it is cut short. */
  private async putLarge(
    session: S3Session,
    key: string,
    size: number,
    md5: string,
    chunks: AsyncIterable<Buffer>,
  ): Promise<void> {
    const headers = { ...this.encryption, 'content-length': String(size), 'content-md5': md5 };
    const body = Readable.from(sliced(chunks), { objectMode: false });
    try {
      await putStream(session, { bucket: this.bucket, key, headers }, body);
    } catch (error) {
      throw body.errored instanceof OperationalError ? body.errored : error;
    } finally {
      body.destroy();
    }
  }

  private getPart(key: string, start: number, end: number): Promise<Readable> {
    return this.attempt(async ({ client }) => {
      if (start >= end) return Readable.from([]);
      try {
        return await client.getPartialObject(this.bucket, key, start, end === Infinity ? 0 : end - start);
      } catch (error) {
        if (hasCode(error, 'InvalidRange')) return Readable.from([]);
        throw hasCode(error, 'NoSuchKey') ? new MissingObjectError(key) : error;
      }
    });
  }

  private attempt<T>(work: (session: S3Session) => Promise<T>): Promise<T> {
    return withRetries(() => this.inBucket(work));
  }

  /** Local mode makes the bucket when it finds none. In production that would hide a wrong name. */
  private async inBucket<T>(work: (session: S3Session) => Promise<T>): Promise<T> {
    const session = await this.session();
    try {
      return await work(session);
    } catch (error) {
      if (this.settings.production || !hasCode(error, 'NoSuchBucket')) throw error;
    }
    await session.client.makeBucket(this.bucket, session.client.region).catch((error: unknown) => {
      if (!hasCode(error, 'BucketAlreadyOwnedByYou', 'BucketAlreadyExists')) throw error;
    });
    return work(session);
  }
}

async function md5Of(chunks: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('md5');
  for await (const chunk of chunks) {
    hash.update(chunk);
    // Nothing here waits for input or output, so other requests would get no turn.
    await nextTurn();
  }
  return hash.digest('base64');
}

async function* sliced(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += WRITE_BYTES) yield chunk.subarray(start, start + WRITE_BYTES);
  }
}
