import type { Readable } from 'node:stream';
import { OperationalError } from '@gpdocs/platform';
import type { ByteRange, Chunks } from '../chunks';

/** Gives an object's bytes from the start. A store may call it several times, and must get the same bytes each time. */
export type ObjectContent = () => Chunks;

export class MissingObjectError extends OperationalError {
  constructor(key: string) {
    super(`The object ${key} is missing from the object store`);
  }
}

/** Holds bytes that are already encrypted. Faults are retried for a few seconds, then thrown as a 503. */
export abstract class ObjectStore {
  /** Resolves once the object is durable. No reader ever sees part of one. */
  abstract put(key: string, size: number, content: ObjectContent): Promise<void>;

  /**
   * Rejects with MissingObjectError if there is none. Read the stream to its end, or destroy it.
   * A range must not be empty, and gives only as much as the object has of it.
   */
  abstract get(key: string, range?: ByteRange): Promise<Readable>;

  /** Removing what is not there is harmless. */
  abstract remove(key: string): Promise<void>;

  /** Every key that starts with the prefix. */
  abstract list(prefix: string): AsyncIterable<string>;

  /** Rejects while the store is down, or refuses writes. It tries once only. */
  abstract check(): Promise<void>;
}

/** Keys mean the same as paths and in URLs, and cannot lead out of the store. */
export function checkKey(key: string): void {
  if (!key.split('/').every((part) => /^\w[\w.-]*$/.test(part))) {
    throw new OperationalError('An object key must be plain names joined by slashes');
  }
}

/** The content, which fails before its last bytes unless it is of the declared size. */
export async function* exactly(size: number, content: ObjectContent): AsyncGenerator<Buffer> {
  let seen = 0;
  let last: Buffer | undefined;
  try {
    for await (const chunk of content()) {
      if (chunk.length === 0) continue;
      seen += chunk.length;
      if (seen > size) break;
      if (seen === size) last = chunk;
      else yield chunk;
    }
  } catch (cause) {
    throw new OperationalError("An object's content could not be read", { cause });
  }
  if (seen !== size) throw new OperationalError(`An object's content is not the ${size} bytes that were declared`);
  if (last) yield last;
}
