import { setImmediate } from 'node:timers/promises';
import { ForbiddenCharacter, isXmlCharacter, unreadable } from './faults';

/** Content that is not base64. The message names the cause, and quotes none of the content. */
export class Base64Error extends Error {
  override name = 'Base64Error';
}

/** Whose escapes may stand among the characters. */
export type Syntax = 'plain' | 'json' | 'xml';

const CHUNK = 1 << 16;
const CHUNKS_PER_TURN = 8;

const [SPACE, PAD, JUNK] = [64, 65, 66];
const SEXTETS = new Uint8Array(256).fill(JUNK);
Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/').forEach((code, sextet) => {
  SEXTETS[code] = sextet;
});
for (const code of Buffer.from(' \t\r\n')) SEXTETS[code] = SPACE;
SEXTETS[0x3d] = PAD;

const JSON_ESCAPES = new Map([...'"\\/bfnrt'].map((name, i) => [name.charCodeAt(0), '"\\/\b\f\n\r\t'.charCodeAt(i)]));
const XML_ENTITIES = new Map(Object.entries({ amp: 0x26, lt: 0x3c, gt: 0x3e, quot: 0x22, apos: 0x27 }));

/** Decodes strictly, straight from a body's bytes. Node's own decoder skips junk in silence. */
export class Base64Decoder {
  /** Line breaks passed, for an XML parser that never sees these bytes. */
  lineBreaks = 0;
  private readonly output: Buffer;
  private position = 0;
  private length = 0;
  private bits = 0;
  private sextets = 0;
  private padding = 0;
  private fault?: string;

  constructor(
    private readonly input: Buffer,
    private readonly syntax: Syntax,
    private readonly line = 1,
  ) {
    this.output = Buffer.allocUnsafe(Math.ceil(input.length / 4) * 3);
  }

  /** Throws only if the JSON or XML itself is malformed. */
  async decode(): Promise<Buffer | Base64Error> {
    if (this.input.toString('latin1', 0, 32).trimStart().toLowerCase().startsWith('data:')) {
      this.fault = 'The base64 starts with a "data:" prefix. Send only what follows the comma.';
    }
    let unbroken = this.fault === undefined;
    for (let chunks = 1; this.position < this.input.length; chunks++) {
      if (chunks % CHUNKS_PER_TURN === 0) await setImmediate();
      unbroken &&= this.decodeUnbroken();
      if (!unbroken) this.decodeByCharacter(Math.min(this.position + CHUNK, this.input.length));
    }
    return this.finish();
  }

  /** Node's decoder skipped nothing if it wrote three bytes for every four. It also takes the URL alphabet. */
  private decodeUnbroken(): boolean {
    const size = Math.min(CHUNK, (this.input.length - this.position - 1) & ~3);
    if (size <= 0) return false;
    const chunk = this.input.toString('latin1', this.position, this.position + size);
    const written = this.output.write(chunk, this.length, 'base64');
    if (written !== (size / 4) * 3 || chunk.includes('-') || chunk.includes('_')) return false;
    this.position += size;
    this.length += written;
    return true;
  }

  private decodeByCharacter(end: number): void {
    const { input, output } = this;
    let { position, length, bits, sextets } = this;
    while (position < end) {
      let sextet = SEXTETS[input[position++] ?? 0] ?? JUNK;
      if (sextet >= SPACE) {
        this.position = position;
        sextet = this.readSpecial();
        position = this.position;
        if (sextet >= SPACE) continue;
      }
      if (this.padding > 0) this.fault ??= 'The base64 goes on after its "=" padding. Encode the content in one piece.';
      bits = (bits << 6) | sextet;
      if (++sextets === 4) {
        output[length++] = bits >> 16;
        output[length++] = bits >> 8;
        output[length++] = bits;
        bits = sextets = 0;
      }
    }
    Object.assign(this, { position, length, bits, sextets });
  }

  /** Deals with the byte just read, which is outside the alphabet, though it may start an escape for one within. */
  private readSpecial(): number {
    let code = this.input[this.position - 1] ?? 0;
    if (this.syntax === 'json') {
      if (code < 0x20) throw this.malformed('a line break or control character in a string must be escaped');
      if (code === 0x5c) code = this.readJsonEscape();
    } else if (this.syntax === 'xml') {
      if (code === 0x0a || (code === 0x0d && this.input[this.position] !== 0x0a)) this.lineBreaks++;
      if (code === 0x26) code = this.readXmlReference();
    }
    if (this.syntax !== 'plain' && code < 0x20 && !isXmlCharacter(code)) {
      throw new ForbiddenCharacter(code, this.line + this.lineBreaks);
    }
    const sextet = SEXTETS[code] ?? JUNK;
    if (sextet === PAD) this.padding++;
    if (sextet === JUNK) {
      this.fault ??= `The base64 has a character outside A-Z, a-z, 0-9, "+" and "/", at position ${this.position}.`;
    }
    return sextet;
  }

  private readJsonEscape(): number {
    const letter = this.input[this.position++] ?? 0;
    const code = letter === 0x75 ? this.readNumber(this.position + 4, 16) : JSON_ESCAPES.get(letter);
    if (code === undefined) throw this.malformed('a string has an escape that JSON does not know');
    return code;
  }

  private readXmlReference(): number {
    const { input } = this;
    let end = this.position;
    while (end < this.position + 32 && input[end] !== 0x3b) end++;
    let code;
    if (input[this.position] === 0x23) {
      const hex = input[this.position + 1] === 0x78;
      this.position += hex ? 2 : 1;
      code = this.readNumber(end, hex ? 16 : 10);
    } else {
      code = XML_ENTITIES.get(input.toString('latin1', this.position, end));
    }
    if (code === undefined || input[end] !== 0x3b) throw this.malformed('an attribute has a malformed "&" reference');
    this.position = end + 1;
    return code;
  }

  private readNumber(end: number, radix: number): number | undefined {
    let number = end > this.position ? 0 : NaN;
    while (this.position < end) {
      number = number * radix + parseInt(String.fromCharCode(this.input[this.position++] ?? 0), radix);
    }
    return Number.isNaN(number) ? undefined : number;
  }

  private malformed(cause: string): Error {
    return unreadable(`The ${this.syntax.toUpperCase()} is malformed: ${cause}.`, this.line + this.lineBreaks);
  }

  private finish(): Buffer | Base64Error {
    const { sextets, padding, bits, output } = this;
    if ((sextets + padding) % 4 !== 0) {
      this.fault ??= 'The length of the base64 is not a multiple of 4: it is cut short, or lacks its "=" padding.';
    }
    if (padding > 2) this.fault ??= 'The base64 has more than two "=" of padding.';
    if (this.fault !== undefined) return new Base64Error(this.fault);
    if (sextets === 2) output[this.length++] = bits >> 4;
    if (sextets === 3) this.length = output.writeUInt16BE(bits >> 2, this.length);
    return output.subarray(0, this.length);
  }
}
