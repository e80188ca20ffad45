import { fail } from 'node:assert';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { log, newId, timeOfId } from '@gpdocs/platform';
import { type ByteRange, type Chunks, gather, inPieces, slice } from './chunks';
import { prepared, type Transaction } from './database/sql';
import { type Format, PART, partSize, sealedSize, WHOLE } from './encryption/sealed-format';
import { Vault } from './encryption/vault';
import { ObjectFormat } from './object-format';
import { ObjectStore } from './objects';
import { rebuild } from './originals/recipe';
import { type Part, writeRecipe } from './originals/write-recipe';

/** Where some stored bytes are. */
export interface Place {
  objectId: string;
  size: number;
  /** Where their part begins in a version 2 object. Without it they are the whole of a version 1 object. */
  at?: number;
  /** The part is not the bytes themselves, but a recipe of this size that rebuilds them from other parts. */
  recipeSize?: number;
}

export interface WrittenSubmission {
  objectIds: string[];
  original: Place;
  /** Finds an attachment by its SHA-256. */
  placeOf: (sha256: string) => Place;
}

/** Objects are filed by the hour of their id, so that a sweep lists only the hours that it has not seen. */
export function objectFolder(time: Date): string {
  return `${time.toISOString().slice(0, 13).replace(/\D/g, '/')}/`;
}

function objectKey(id: string): string {
  return objectFolder(timeOfId(id)) + id;
}

/** A part is bound to its place, as well as to its object. */
function sealing({ objectId, size, at }: Place): { context: string; format: Format; size: number } {
  return at === undefined
    ? { context: `object/${objectId}`, format: WHOLE, size }
    : { context: `object/${objectId}/${at}`, format: PART, size };
}

const CLAIM = prepared('INSERT INTO stored_object SELECT unnest($1::uuid[]), $2 ON CONFLICT DO NOTHING');

/** Encrypted objects. Write first, then claim in the transaction that refers to them: the unclaimed are swept. */
@Injectable()
export class SealedObjects {
  constructor(
    private readonly store: ObjectStore,
    private readonly vault: Vault,
    private readonly format: ObjectFormat,
  ) {}

  /** Bytes that stand alone, as a version 1 object. */
  async write(objectId: string, bytes: Buffer): Promise<Place> {
    await this.put(objectId, [{ bytes }]);
    return { objectId, size: bytes.length };
  }

  /** One object that holds each attachment once, and then the rest of the original. */
  async writeSubmission(body: Buffer, files: { bytes: Buffer; sha256: string }[]): Promise<WrittenSubmission> {
    const distinct = new Map(files.map(({ sha256, bytes }) => [sha256, bytes]));
    const attachments = new Map<string, Place>();
    const placeOf = (sha256: string): Place => attachments.get(sha256) ?? fail('The attachment was not written.');
    const objectId = newId();
    if (this.format.version === '1') {
      for (const [sha256, bytes] of distinct) attachments.set(sha256, await this.write(newId(), bytes));
      const objectIds = [objectId, ...[...attachments.values()].map((place) => place.objectId)];
      return { objectIds, original: await this.write(objectId, body), placeOf };
    }

    const parts: Part[] = [];
    let at = 0;
    for (const [sha256, bytes] of distinct) {
      parts.push({ at, bytes });
      attachments.set(sha256, { objectId, size: bytes.length, at });
      at += sealedSize(bytes.length, PART);
    }
    const recipe = await writeRecipe(body, parts);
    await this.put(objectId, [...parts, { at, bytes: recipe ?? body }]);
    const original = { objectId, size: body.length, at, recipeSize: recipe?.length };
    return { objectIds: [objectId], original, placeOf };
  }

  claim(tx: Transaction, ownerId: string, ids: string[]): void {
    tx.send(CLAIM, [ids, ownerId]);
  }

  /** For a claimed object whose bytes this transaction stores again. A later purge removes it. */
  markSpare(tx: Transaction, id: string): void {
    tx.send('UPDATE stored_object SET spare_since = now() WHERE id = $1', [id]);
  }

  /** Opens the first frame before it returns, so that most faults show while an error can still be sent. */
  async read(place: Place, range?: ByteRange): Promise<Readable> {
    if (range && !(range.start >= 0 && range.start < range.end && range.end <= place.size)) {
      throw new RangeError('A range must hold at least one byte, and lie within the content.');
    }
    const stream = Readable.from(this.open(place, range), { objectMode: false });
    await once(stream, 'readable');
    // A later fault must not crash the process before a reader is attached, which will then see it.
    return stream.on('error', () => undefined);
  }

  readAll(place: Place): Promise<Buffer> {
    return gather(this.open(place), place.size);
  }

  /** Rejects unless the object is there and its first frame opens with our keys, whichever its version. */
  async check(objectId: string): Promise<void> {
    // One byte past a version 1 frame tells whether that frame is the last.
    const end = sealedSize(WHOLE.frameBytes) + 1;
    const bytes = await gather(await this.store.get(objectKey(objectId), { start: 0, end }), end);
    const size = partSize(bytes);
    const first = size === undefined ? { objectId, size: bytes.length - sealedSize(0) } : { objectId, size, at: 0 };
    const fetch = (range: ByteRange): Chunks => [bytes.subarray(range.start, range.end)];
    await gather(this.vault.openStream(sealing(first), fetch, { start: 0, end: 0 }), 0);
  }

  remove(id: string): Promise<void> {
    return this.store.remove(objectKey(id));
  }

  /** For objects that no commit will claim. What this misses, the sweep finds. */
  async discard(ids: string[]): Promise<void> {
    const failed = (error: unknown): void => log.warn({ error }, 'unclaimed object left for the sweep');
    await Promise.all(ids.map((id) => this.remove(id).catch(failed)));
  }

  private put(objectId: string, parts: { at?: number; bytes: Buffer }[]): Promise<void> {
    let size = 0;
    const sealed = parts.map(({ at, bytes }) => {
      const { context, format } = sealing({ objectId, size: bytes.length, at });
      size += sealedSize(bytes.length, format);
      return this.vault.sealStream(context, bytes, format);
    });
    return this.store.put(objectKey(objectId), size, function* () {
      for (const part of sealed) yield* part;
    });
  }

  private async *open(place: Place, range: ByteRange = { start: 0, end: place.size }): AsyncGenerator<Buffer> {
    const { objectId, at, recipeSize } = place;
    if (recipeSize === undefined) {
      yield* this.vault.openStream(sealing(place), (sealed) => this.fetch(place, sealed), range);
      return;
    }
    const recipe = await this.readAll({ objectId, at, size: recipeSize });
    const original = rebuild(recipe, (at, size) => this.open({ objectId, at, size }));
    // Gathered, so that a fault in a small letter shows before any of it is given out.
    yield* inPieces(slice(original, range), WHOLE.frameBytes);
  }

  private async *fetch({ objectId, at = 0 }: Place, { start, end }: ByteRange): AsyncGenerator<Buffer> {
    yield* await this.store.get(objectKey(objectId), { start: at + start, end: at + end });
  }
}
