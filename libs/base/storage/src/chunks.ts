export type Chunks = Iterable<Buffer> | AsyncIterable<Buffer>;

/** From `start` up to, but not including, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

/** The same bytes in pieces of one size. The last may be shorter, and comes only once the source has ended. */
export async function* inPieces(source: Chunks, size: number, firstSize = size): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let room = firstSize;
  const piece = (): Buffer => (held.length === 1 && held[0]) || Buffer.concat(held);
  for await (let chunk of source) {
    while (chunk.length > room) {
      if (room > 0) held.push(chunk.subarray(0, room));
      yield piece();
      [chunk, held, room] = [chunk.subarray(room), [], size];
    }
    held.push(chunk);
    room -= chunk.length;
  }
  if (held.length > 0) yield piece();
}

export async function* slice(source: Chunks, { start, end }: ByteRange): AsyncGenerator<Buffer> {
  let at = 0;
  for await (const chunk of source) {
    if (at + chunk.length > start) yield chunk.subarray(Math.max(0, start - at), end - at);
    at += chunk.length;
    if (at >= end) return;
  }
}

/** Filled in place, so that the bytes are never held twice. */
export async function gather(source: Chunks, most: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(most);
  let length = 0;
  for await (const chunk of source) length += chunk.copy(bytes, length);
  return bytes.subarray(0, length);
}
