import { text, type Json } from '../resource';
import { rememberNumber, setOwn, type Container } from '../spelling';
import { LIFT_FROM } from './attachments';
import { checkLimits, ForbiddenCharacter, safeName, unreadable } from './faults';
import { decodeString, JsonScanner, QUOTE, unescapeString } from './json-scanner';
import { Lines } from './lines';

const [OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST, COMMA, COLON] = [0x7b, 0x7d, 0x5b, 0x5d, 0x2c, 0x3a];
const BYTES_PER_TURN = 256 * 1024;

export interface Slot {
  container: Container;
  key: string | number;
}

interface Frame extends Slot {
  lines: number[];
}

/** A string left as bytes until the types are known, for `resourceType` may come last. */
export interface LongString {
  raw: Buffer;
  line: number;
  /** From the root down to the string's own place. */
  slots: Slot[];
}

/** Unlike `JSON.parse`, this sees repeated keys, keeps lines and the spelling of decimals, and can pause. */
export class JsonReader {
  readonly lines = new Lines();
  readonly longStrings: LongString[] = [];
  root: Json = null;
  private readonly scanner: JsonScanner;
  private readonly frames: Frame[] = [];
  private values = 0;

  /** Our own JSON is `trusted`: it is read whole, under no limits. */
  constructor(
    bytes: Buffer,
    private readonly trusted = false,
  ) {
    this.scanner = new JsonScanner(bytes);
  }

  /** Reads on for a while, and says whether it reached the end. */
  read(): boolean {
    try {
      return this.readOn();
    } catch (error) {
      throw ForbiddenCharacter.locate(error, () => pathOf(this.frames));
    }
  }

  private readOn(): boolean {
    const { scanner, frames } = this;
    const pause = this.trusted ? Infinity : scanner.position + BYTES_PER_TURN;
    if (this.values === 0) this.readValue(undefined);
    for (let frame = frames.at(-1); frame; frame = frames.at(-1)) {
      if (scanner.position > pause) return false;
      this.readMember(frame);
    }
    if (scanner.peek() !== -1) throw scanner.expected('nothing after the resource');
    return true;
  }

  private readMember(frame: Frame): void {
    const { scanner } = this;
    const { container, lines } = frame;
    const list = Array.isArray(container);
    if (scanner.take(list ? CLOSE_LIST : CLOSE_OBJECT)) return void this.frames.pop();
    if (lines.length > 1 && !scanner.take(COMMA)) throw scanner.expected(list ? '"," or "]"' : '"," or "}"');
    const next = scanner.peek();
    lines.push(scanner.line);
    if (list) {
      frame.key = container.length;
    } else {
      frame.key = '';
      if (next !== QUOTE) throw scanner.expected('a property name in double quotes');
      frame.key = scanner.simpleString() ?? decodeString(scanner.rawString(), scanner.line);
      if (Object.hasOwn(container, frame.key)) {
        throw unreadable(`The property ${safeName(frame.key)} appears twice in one object. Keep one.`, scanner.line);
      }
      if (!scanner.take(COLON)) throw scanner.expected('":"');
    }
    this.readValue(frame);
  }

  private readValue(frame: Frame | undefined): void {
    const { scanner } = this;
    const next = scanner.peek();
    this.values++;
    if (!this.trusted) checkLimits(this.frames.length, this.values, scanner.line);
    let value: Json;
    if (next === QUOTE) {
      value = scanner.simpleString() ?? this.readString();
    } else if (next === OPEN_OBJECT || next === OPEN_LIST) {
      scanner.position++;
      value = next === OPEN_OBJECT ? {} : [];
      this.frames.push({ container: value, key: 0, lines: this.lines.open(value, scanner.line) });
    } else {
      const word = scanner.word();
      value = JSON.parse(word) as Json;
      if (frame && typeof value === 'number') rememberNumber(frame.container, frame.key, word);
    }
    if (frame) fill(frame, value);
    else this.root = value;
  }

  private readString(): string {
    const { line } = this.scanner;
    const raw = this.scanner.rawString();
    if (this.trusted) return unescapeString(raw, line);
    if (raw.length < LIFT_FROM) return decodeString(raw, line);
    this.longStrings.push({ raw, line, slots: this.frames.map(({ container, key }) => ({ container, key })) });
    return '';
  }
}

/** The FHIRPath of the last slot. It is empty outside the resource. */
export function pathOf(slots: Slot[]): string {
  const root = slots[0]?.container;
  if (!root || Array.isArray(root)) return '';
  const steps = slots.map(({ key }) => (typeof key === 'number' ? `[${key}]` : key && `.${safeName(key)}`));
  return safeName(text(root, 'resourceType') ?? 'Resource') + steps.join('');
}

export function fill({ container, key }: Slot, value: Json): void {
  if (Array.isArray(container)) container[key as number] = value;
  else setOwn(container, key as string, value);
}
