import type { OutcomeError } from '../outcome';
import { ForbiddenCharacter, NOT_XML_CHARACTER, unreadable } from './faults';

export const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SHORT_STRING = 256;
const WINDOW = 8192;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

/** The tokens of JSON, read from UTF-8 bytes. */
export class JsonScanner {
  position = 0;
  line = 1;
  private window = '';
  private windowStart = 0;

  constructor(readonly bytes: Buffer) {}

  /** The next byte that is not white space, or -1 at the end. */
  peek(): number {
    const { bytes } = this;
    for (let at = this.position; ; at++) {
      const byte = bytes[at] ?? -1;
      if (byte === 0x20 || byte === 0x09) continue;
      if (byte === 0x0a) this.line++;
      else if (byte === 0x0d) this.line += bytes[at + 1] === 0x0a ? 0 : 1;
      else {
        this.position = at;
        return byte;
      }
    }
  }

  take(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.position++;
    return true;
  }

  /** Reads the string that starts here if it is short ASCII with no escapes, as nearly all are. */
  simpleString(): string | undefined {
    const { bytes } = this;
    const start = this.position + 1;
    for (let at = start; at < start + SHORT_STRING; at++) {
      const byte = bytes[at] ?? 0;
      if (byte === QUOTE) {
        this.position = at + 1;
        return this.ascii(start, at);
      }
      if (byte < 0x20 || byte > 0x7f || byte === BACKSLASH) break;
    }
    return undefined;
  }

  /** Passes the string that starts here, and gives the bytes between its quotes. */
  rawString(): Buffer {
    const { bytes } = this;
    const start = this.position + 1;
    for (let end = bytes.indexOf(QUOTE, start); end >= 0; end = bytes.indexOf(QUOTE, end + 1)) {
      let backslashes = 0;
      while (bytes[end - 1 - backslashes] === BACKSLASH) backslashes++;
      if (backslashes % 2 === 1) continue;
      this.position = end + 1;
      return bytes.subarray(start, end);
    }
    throw this.malformed('a string has no closing quote');
  }

  /** Passes a number, `true`, `false` or `null`, and gives it as written. */
  word(): string {
    const start = this.position;
    while (this.position - start < SHORT_STRING && isWordByte(this.bytes[this.position] ?? 0)) this.position++;
    const word = this.ascii(start, this.position);
    if (word === 'true' || word === 'false' || word === 'null' || NUMBER.test(word)) return word;
    this.position = start;
    throw this.expected('a value');
  }

  expected(what: string): OutcomeError {
    const next = this.peek();
    if (next === -1) return this.malformed(`it ends where ${what} should follow`);
    if (next < 0x20) return new ForbiddenCharacter(next, this.line);
    return this.malformed(next === 0x2f ? 'JSON has no comments' : `expected ${what}`);
  }

  private malformed(cause: string): OutcomeError {
    return unreadable(`The JSON is malformed: ${cause}.`, this.line);
  }

  /** Slicing a string is far cheaper than a call into Buffer for each token. */
  private ascii(start: number, end: number): string {
    if (end > this.windowStart + this.window.length) {
      this.windowStart = start;
      this.window = this.bytes.toString('latin1', start, start + WINDOW);
    }
    return this.window.slice(start - this.windowStart, end - this.windowStart);
  }
}

function isWordByte(byte: number): boolean {
  const letter = byte | 0x20;
  return (
    (letter >= 0x61 && letter <= 0x7a) ||
    (byte >= 0x30 && byte <= 0x39) ||
    byte === 0x2b ||
    byte === 0x2d ||
    byte === 0x2e
  );
}

export function unescapeString(raw: Buffer, line: number): string {
  try {
    return JSON.parse(`"${raw.toString()}"`) as string;
  } catch {
    const control = raw.find((byte) => byte < 0x20 && byte !== 0x09 && byte !== 0x0a && byte !== 0x0d);
    if (control !== undefined) throw new ForbiddenCharacter(control, line);
    throw unreadable('The JSON is malformed: a string has a bad escape, or an unescaped line break or tab.', line);
  }
}

/** A sender's string, which must be fit for XML too. */
export function decodeString(raw: Buffer, line: number): string {
  const text = unescapeString(raw, line);
  const forbidden = NOT_XML_CHARACTER.exec(text)?.[0];
  if (forbidden !== undefined) throw new ForbiddenCharacter(forbidden.charCodeAt(0), line);
  return text;
}
