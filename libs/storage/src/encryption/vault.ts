import { createHmac } from 'node:crypto';
import { OperationalError } from '@gpdocs/platform';
import type { Keyring } from './keyring';
import {
  type DataKey,
  dataKeyId,
  Frames,
  HEADER_BYTES,
  openValue,
  SEALED_FRAME_BYTES,
  sealFrames,
  sealValue,
} from './sealed-format';

const HASH_BYTES = 16;

/** Seals what could identify a patient. A `context` names the row or object, and must match on opening. */
export class Vault {
  private constructor(
    private readonly keyring: Keyring,
    private readonly dataKey: DataKey,
    private readonly hashKey: Buffer,
  ) {}

  /** Each named key starts its own data key, so a leaked old key opens nothing written after the change. */
  static async open(keyring: Keyring): Promise<Vault> {
    const dataKey = await keyring.keyFor(`data/${keyring.named.current}`);
    return new Vault(keyring, dataKey, (await keyring.keyFor('hash')).secret);
  }

  /** `version` is that of the value's own shape. */
  seal(context: string, value: unknown, version = 1): Buffer {
    return sealValue(this.dataKey, context, Buffer.from(JSON.stringify({ version, value })));
  }

  async open<T>(context: string, sealed: Buffer, version = 1): Promise<T> {
    const plain = openValue(await this.keyring.secret(dataKeyId(sealed)), context, sealed);
    const stored = JSON.parse(plain.toString()) as { version: number; value: T };
    if (stored.version !== version) throw new OperationalError('A stored value has a shape that this release lacks.');
    return stored.value;
  }

  /** Lets a value be found without being readable. */
  hash(...parts: string[]): Buffer {
    return createHmac('sha256', this.hashKey).update(JSON.stringify(parts)).digest().subarray(0, HASH_BYTES);
  }

  sealStream(context: string, plain: Buffer): Iterable<Buffer> {
    return sealFrames(this.dataKey, context, plain);
  }

  /** Yields no byte before its frame is authenticated. */
  async *openStream(context: string, sealed: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let frames: Frames | undefined;
    let chunks: Buffer[] = [];
    let length = 0;
    const take = (bytes: number): Buffer => {
      const all = Buffer.concat(chunks);
      chunks = [all.subarray(bytes)];
      length -= bytes;
      return all.subarray(0, bytes);
    };
    const begin = async (header: Buffer): Promise<Frames> =>
      new Frames(await this.keyring.secret(dataKeyId(header)), header, context);

    for await (const chunk of sealed) {
      chunks.push(chunk);
      length += chunk.length;
      if (!frames && length >= HEADER_BYTES) frames = await begin(take(HEADER_BYTES));
      while (frames && length > SEALED_FRAME_BYTES) yield frames.open(take(SEALED_FRAME_BYTES), false);
    }
    frames ??= await begin(take(length));
    yield frames.open(take(length), true);
  }
}
