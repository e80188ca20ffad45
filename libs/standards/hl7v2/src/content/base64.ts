import { setImmediate as nextTurn } from 'node:timers/promises';
import { fault } from '../faults';
import { unescape } from '../syntax/escapes';
import type { Segment } from '../syntax/segment';

const [STEP, BYTES_PER_TURN, LONGEST_ESCAPE] = [1 << 16, 1 << 19, 12];

const [SPACE, PAD, JUNK] = [64, 65, 66];
const SEXTETS = new Uint8Array(256).fill(JUNK);
for (let sextet = 0; sextet < 64; sextet++) SEXTETS[btoa(`\0\0${String.fromCharCode(sextet)}`).charCodeAt(3)] = sextet;
for (const code of Buffer.from(' \t\r\n')) SEXTETS[code] = SPACE;
SEXTETS[0x3d] = PAD;

/** One stretch of a file's encoded data. */
export interface Chunk {
  obx: Segment;
  data: Buffer;
}

/** How the data ended: only padding shows that its encoder reached the end of the file. */
export type Ending = 'padded' | 'whole-group' | 'part-group';

/** Joins chunks that may be cut anywhere, passes over line breaks, raw or escaped, and refuses all else. */
export async function decodeBase64(chunks: Chunk[]): Promise<{ bytes: Buffer; ending: Ending }> {
  const decoder = new Decoder(chunks.reduce((sum, { data }) => sum + data.length, 0));
  let [sinceTurn, isEncodedApart] = [0, false];
  for (const chunk of chunks) {
    // A chunk that ends in padding was encoded on its own.
    if (decoder.ending === 'padded' && SEXTETS[chunk.data[0] ?? 0] !== PAD) {
      decoder.endGroup(chunk.obx);
      isEncodedApart = true;
    }
    for (let at = 0, from = 0; at < chunk.data.length; from = at) {
      at = decoder.step(chunk, at);
      if ((sinceTurn += at - from) > BYTES_PER_TURN) sinceTurn = await nextTurn(0);
    }
  }
  // Where any chunk may end in padding, the last one's does not show that no more were to come.
  const ending = isEncodedApart && decoder.ending === 'padded' ? 'whole-group' : decoder.ending;
  decoder.endGroup(chunks.at(-1)?.obx);
  return { bytes: decoder.bytes, ending };
}

class Decoder {
  private readonly output: Buffer;
  private readonly escapes = new Map<string, number>();
  private length = 0;
  private bits = 0;
  private sextets = 0;
  private padding = 0;

  constructor(characters: number) {
    this.output = Buffer.allocUnsafe(Math.ceil(characters / 4) * 3);
  }

  get bytes(): Buffer {
    return this.output.subarray(0, this.length);
  }

  get ending(): Ending {
    return this.padding > 0 ? 'padded' : this.sextets > 0 ? 'part-group' : 'whole-group';
  }

  /** Decodes some of the chunk, and gives the place that it reached. */
  step(chunk: Chunk, at: number): number {
    const { data } = chunk;
    const size = Math.min(STEP, (data.length - at - 1) & ~3);
    if (this.ending !== 'whole-group' || size === 0) return this.byCharacter(chunk, at, at + 1);
    // Node's decoder is fast, but skips junk and takes the URL alphabet. It skipped nothing if it wrote three for four.
    const text = data.toString('latin1', at, at + size);
    const written = this.output.write(text, this.length, 'base64');
    if (written * 4 !== size * 3 || text.includes('-') || text.includes('_'))
      return this.byCharacter(chunk, at, at + size);
    this.length += written;
    return at + size;
  }

  endGroup(obx: Segment | undefined): void {
    const { sextets, padding, bits } = this;
    if (sextets === 1 || (padding > 0 && (sextets === 0 || sextets + padding > 4))) {
      throw broken('The base64 has a length that no file gives, so part of it is missing.', obx);
    }
    if (sextets === 2) this.output[this.length++] = bits >> 4;
    if (sextets === 3) this.length = this.output.writeUInt16BE(bits >> 2, this.length);
    this.bits = this.sextets = this.padding = 0;
  }

  private byCharacter({ obx, data }: Chunk, at: number, end: number): number {
    const { output } = this;
    let { bits, sextets, length } = this;
    for (; at < end; at++) {
      let sextet = SEXTETS[data[at] ?? 0] ?? JUNK;
      if (sextet === JUNK) [sextet, at] = this.readEscape(obx, data, at);
      if (sextet === PAD) this.padding++;
      if (sextet >= SPACE) continue;
      if (this.padding > 0) throw broken('The base64 goes on after its "=" padding.', obx);
      bits = (bits << 6) | sextet;
      if (++sextets < 4) continue;
      output[length++] = bits >> 16;
      output[length++] = bits >> 8;
      output[length++] = bits;
      bits = sextets = 0;
    }
    [this.bits, this.sextets, this.length] = [bits, sextets, length];
    return at;
  }

  /** What the escape at this place stands for, and where it ends. */
  private readEscape(obx: Segment, data: Buffer, at: number): [sextet: number, end: number] {
    const { delimiters } = obx.syntax;
    const ahead = data.toString('latin1', at, at + LONGEST_ESCAPE);
    const written = ahead.startsWith(delimiters.escape) ? ahead.slice(0, ahead.indexOf(delimiters.escape, 1) + 1) : '';
    let sextet = this.escapes.get(written);
    if (sextet === undefined) {
      const meaning = unescape(written, delimiters, (bytes) => bytes.toString('latin1'));
      sextet = /^[ \t\r\n]+$/.test(meaning) ? SPACE : meaning.length === 1 ? SEXTETS[meaning.charCodeAt(0)] : JUNK;
      this.escapes.set(written, (sextet ??= JUNK));
    }
    if (sextet !== JUNK) return [sextet, at + written.length - 1];
    if (ahead.startsWith('...')) throw broken('The base64 has been shortened with dots.', obx);
    throw broken(`Character ${at + 1} of the data is not base64.`, obx);
  }
}

export function broken(cause: string, obx: Segment | undefined): Error {
  const cure = 'Send the whole file, and check that nothing on the way limits the length of a field.';
  return fault('value', `${cause} ${cure}`, obx?.place(5) ?? 'OBX-5');
}
