import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { type Chunks, inPieces } from '../chunks';
import { applyEdits, plainBase64 } from './base64-edits';

/*
 * A recipe rebuilds an original from its attachments. It is a list of steps, each:
 *   kind (1 byte) | length (4) | that many bytes, deflated if DEFLATED is added to the kind
 * TEXT is given out as it is. ATTACHMENT is a part's place (6), its size (6) and the width of a character (1), and is
 * followed by one EDITS for each piece of that part.
 */
const [TEXT, ATTACHMENT, EDITS, DEFLATED] = [0, 1, 2, 128];
export const PIECE_BYTES = 48 * 1024;

/** An ordinary letter's text is shorter, and so costs no time to deflate. */
const DEFLATE_TEXT_FROM = 8 * 1024;
const DEFLATE_EDITS_FROM = 64;

export function textStep(text: Buffer): Buffer {
  return step(TEXT, text, DEFLATE_TEXT_FROM);
}

export function editsStep(edits: Buffer): Buffer {
  return step(EDITS, edits, DEFLATE_EDITS_FROM);
}

export function attachmentStep(at: number, size: number, width: number): Buffer {
  const body = Buffer.alloc(13, width);
  body.writeUIntBE(at, 0, 6);
  body.writeUIntBE(size, 6, 6);
  return step(ATTACHMENT, body, Infinity);
}

function step(kind: number, plain: Buffer, deflateFrom: number): Buffer {
  const body = plain.length < deflateFrom ? plain : deflateRawSync(plain, { level: 4 });
  const head = Buffer.alloc(5, body === plain ? kind : kind + DEFLATED);
  head.writeUInt32BE(body.length, 1);
  return Buffer.concat([head, body]);
}

/** The original, a piece at a time. `open` gives the attachment that lies at a place in the object. */
export async function* rebuild(recipe: Buffer, open: (at: number, size: number) => Chunks): AsyncGenerator<Buffer> {
  let next = 0;
  const readStep = (): [number, Buffer] => {
    const kind = recipe.readUInt8(next);
    const body = recipe.subarray(next + 5, (next += 5 + recipe.readUInt32BE(next + 1)));
    return [kind % DEFLATED, kind < DEFLATED ? body : inflateRawSync(body)];
  };
  while (next < recipe.length) {
    const [kind, body] = readStep();
    if (kind === TEXT) {
      yield body;
      continue;
    }
    for await (const piece of inPieces(open(body.readUIntBE(0, 6), body.readUIntBE(6, 6)), PIECE_BYTES)) {
      yield applyEdits(plainBase64(piece), readStep()[1], body.readUInt8(12));
    }
  }
}
