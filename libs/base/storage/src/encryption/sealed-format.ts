import { createCipheriv, createDecipheriv, createHmac, randomFillSync } from 'node:crypto';
import { OperationalError } from '@gpdocs/platform';

/*
 * Version 1:  version (1 byte) | data key id (4) | salt (16) | frames
 * Version 2:  version (1 byte) | data key id (4) | salt (16) | plain size (6) | frames
 * The header derives a key for this value alone. Each frame is under AES-256-GCM, followed by its tag.
 * A frame's nonce holds its number and whether it is the last, so frames cannot be moved or cut off.
 * The context (the row or object that the value belongs to) is authenticated, so values cannot be swapped.
 */
export const TAG_BYTES = 16;
export const HEADER_BYTES = 21;
const SIZE_BYTES = 6;

export interface Format {
  version: number;
  headerBytes: number;
  frameBytes: number;
}

/** A value that stands alone, in a column or as a whole object. */
export const WHOLE: Format = { version: 1, headerBytes: HEADER_BYTES, frameBytes: 1024 * 1024 };
/** One of several in an object, so it says where it ends. */
export const PART: Format = { version: 2, headerBytes: HEADER_BYTES + SIZE_BYTES, frameBytes: 256 * 1024 };
export const SEALED_FRAME_BYTES = WHOLE.frameBytes + TAG_BYTES;

export interface DataKey {
  id: number;
  secret: Buffer;
}

export function sealedSize(plainBytes: number, format = WHOLE): number {
  return format.headerBytes + plainBytes + TAG_BYTES * frameCount(plainBytes, format.frameBytes);
}

export function dataKeyId(sealed: Buffer, format = WHOLE): number {
  if (sealed.length < format.headerBytes || sealed[0] !== format.version) {
    throw new OperationalError('A stored value is damaged, or in a format newer than this release.');
  }
  return sealed.readUInt32BE(1);
}

/** The plain size of the part that these bytes begin, if they begin one. */
export function partSize(sealed: Buffer): number | undefined {
  const isPart = sealed[0] === PART.version && sealed.length >= PART.headerBytes;
  return isPart ? sealed.readUIntBE(HEADER_BYTES, SIZE_BYTES) : undefined;
}

/** Each pass gives the same bytes. Passes share their key and nonces, so `plain` must not change between them. */
export function sealFrames(key: DataKey, context: string, plain: Buffer, format = WHOLE): Iterable<Buffer> {
  const { version, headerBytes, frameBytes } = format;
  const header = randomFillSync(Buffer.allocUnsafe(headerBytes));
  header.writeUInt8(version, 0);
  header.writeUInt32BE(key.id, 1);
  if (format === PART) header.writeUIntBE(plain.length, HEADER_BYTES, SIZE_BYTES);
  const count = frameCount(plain.length, frameBytes);
  return {
    *[Symbol.iterator]() {
      const frames = new Frames(key.secret, header, context, count);
      yield header;
      for (let n = 0; n < count; n++) yield* frames.seal(n, plain.subarray(n * frameBytes, (n + 1) * frameBytes));
    },
  };
}

export function sealValue(key: DataKey, context: string, plain: Buffer): Buffer {
  return Buffer.concat([...sealFrames(key, context, plain)]);
}

export function openValue(secret: Buffer, context: string, sealed: Buffer): Buffer {
  const body = sealed.subarray(HEADER_BYTES);
  const count = frameCount(body.length, SEALED_FRAME_BYTES);
  const frames = new Frames(secret, sealed.subarray(0, HEADER_BYTES), context, count);
  return Buffer.concat(
    Array.from({ length: count }, (_, n) =>
      frames.open(n, body.subarray(n * SEALED_FRAME_BYTES, (n + 1) * SEALED_FRAME_BYTES)),
    ),
  );
}

export function frameCount(bytes: number, frameBytes: number): number {
  return Math.max(1, Math.ceil(bytes / frameBytes));
}

export function doesNotDecrypt(): OperationalError {
  return new OperationalError('A stored value does not decrypt: it was changed, moved or cut short.');
}

/** The frames of one value, by their numbers. */
export class Frames {
  private readonly key: Buffer;
  private readonly context: Buffer;

  constructor(
    secret: Buffer,
    header: Buffer,
    context: string,
    private readonly count: number,
  ) {
    this.key = createHmac('sha256', secret).update(header).digest();
    this.context = Buffer.from(context);
  }

  seal(index: number, plain: Buffer): Buffer[] {
    const cipher = createCipheriv('aes-256-gcm', this.key, this.nonce(index)).setAAD(this.context);
    const sealed = cipher.update(plain);
    cipher.final();
    return [sealed, cipher.getAuthTag()];
  }

  open(index: number, frame: Buffer): Buffer {
    try {
      const decipher = createDecipheriv('aes-256-gcm', this.key, this.nonce(index), { authTagLength: TAG_BYTES });
      decipher.setAAD(this.context).setAuthTag(frame.subarray(-TAG_BYTES));
      const plain = decipher.update(frame.subarray(0, -TAG_BYTES));
      decipher.final();
      return plain;
    } catch {
      throw doesNotDecrypt();
    }
  }

  private nonce(index: number): Buffer {
    const nonce = Buffer.alloc(12);
    nonce.writeUInt32BE(index, 7);
    nonce.writeUInt8(index === this.count - 1 ? 1 : 0, 11);
    return nonce;
  }
}
