import { createHmac } from 'node:crypto';
import { OperationalError } from '@gpdocs/platform';
import { type ByteRange, type Chunks, inPieces } from '../chunks';
import type { Keyring } from './keyring';
import {
  type DataKey,
  dataKeyId,
  doesNotDecrypt,
  type Format,
  frameCount,
  Frames,
  openValue,
  sealedSize,
  sealFrames,
  sealValue,
  TAG_BYTES,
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

  sealStream(context: string, plain: Buffer, format: Format): Iterable<Buffer> {
    return sealFrames(this.dataKey, context, plain, format);
  }

  /** A range of a value of `size` bytes. It fetches only the frames that hold it, and authenticates each first. */
  async *openStream(
    { context, format, size }: { context: string; format: Format; size: number },
    fetch: (sealed: ByteRange) => Chunks,
    { start, end }: ByteRange,
  ): AsyncGenerator<Buffer> {
    const { headerBytes, frameBytes } = format;
    const placeOf = (frame: number): number => headerBytes + frame * (frameBytes + TAG_BYTES);
    const [first, after] = [Math.floor(start / frameBytes), frameCount(end, frameBytes)];
    async function* sealed(): AsyncGenerator<Buffer> {
      if (first > 0) yield* fetch({ start: 0, end: headerBytes });
      yield* fetch({ start: first > 0 ? placeOf(first) : 0, end: Math.min(placeOf(after), sealedSize(size, format)) });
    }

    let frames: Frames | undefined;
    let next = first;
    for await (const piece of inPieces(sealed(), frameBytes + TAG_BYTES, headerBytes)) {
      if (frames) {
        const at = next * frameBytes;
        yield frames.open(next++, piece).subarray(Math.max(0, start - at), end - at);
      } else {
        const secret = await this.keyring.secret(dataKeyId(piece, format));
        frames = new Frames(secret, piece, context, frameCount(size, frameBytes));
      }
    }
    if (next < after) throw doesNotDecrypt();
  }
}
