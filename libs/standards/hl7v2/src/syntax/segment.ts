import { fault, LIMITS, overLimit } from '../faults';
import type { Decode } from './charset';
import { type Delimiters, unescape } from './escapes';

/** What is needed to read any value of one message. */
export interface Syntax {
  delimiters: Delimiters;
  decode: Decode;
}

/** One repetition of a field. Components and subcomponents count from 1, and what is absent or null is empty. */
export type Value = (component?: number, subcomponent?: number) => string;

// eslint-disable-next-line no-control-regex -- a document is also served as XML, which cannot carry these
const FORBIDDEN = /[\0-\x08\x0e-\x1f\uFFFE\uFFFF]/;
const MOST_REPETITIONS = 200;

/** A view of a message's bytes. Nothing is copied or decoded until it is asked for, as one field may be 100 MB. */
export class Segment {
  /** Where each field separator stands, as far as any has been looked for. */
  private readonly separators = [3];

  constructor(
    readonly name: string,
    /** Its place among the segments of this name, from 1. */
    readonly sequence: number,
    private readonly bytes: Buffer,
    readonly syntax: Syntax,
  ) {}

  /** Such as `PID-3`, or `OBX(2)-5` in the second OBX. */
  place(field?: number): string {
    return `${this.name}${this.sequence > 1 ? `(${this.sequence})` : ''}${field ? `-${field}` : ''}`;
  }

  raw(field: number): Buffer {
    const { bytes, separators } = this;
    // MSH-1 is the first separator itself.
    const index = this.name === 'MSH' ? field - 1 : field;
    for (let last = separators.at(-1) ?? 0; separators.length <= index && last < bytes.length;) {
      const next = bytes.indexOf(this.syntax.delimiters.field.charCodeAt(0), last + 1);
      separators.push((last = next < 0 ? bytes.length : next));
    }
    return bytes.subarray((separators[index - 1] ?? bytes.length) + 1, separators[index]);
  }

  /** Every repetition. Each value is on one line, with no space around it. */
  all(field: number): Value[] {
    const raw = this.raw(field);
    if (raw.length > LIMITS.fieldBytes) throw overLimit(LIMITS.fieldBytes, 'bytes in a field', this.place(field));
    const { repetition, component, subcomponent } = this.syntax.delimiters;
    const repetitions = this.decode(raw, field).split(repetition, MOST_REPETITIONS + 1);
    if (repetitions.length > MOST_REPETITIONS) throw overLimit(MOST_REPETITIONS, 'repetitions', this.place(field));
    return repetitions.map((written) => (nth = 1, sub) => {
      const whole = written.split(component, nth)[nth - 1] ?? '';
      // Senders often leave the & in "A&E" unescaped, so a component is split only where it is known to have parts.
      const part = sub ? (whole.split(subcomponent, sub)[sub - 1] ?? '') : whole;
      return this.unescape(part, field).replace(/\s+/g, ' ').trim();
    });
  }

  first(field: number): Value {
    return this.all(field)[0] ?? (() => '');
  }

  get(field: number, component = 1): string {
    return this.first(field)(component);
  }

  /** A value from one of HL7's tables, which senders write in either case. */
  code(field: number, component = 1): string {
    return this.get(field, component).toUpperCase();
  }

  /** Free text, with its spaces kept and each repetition as a line. The caller limits its size. */
  prose(field: number, raw = this.raw(field)): string {
    const { repetition, truncation } = this.syntax.delimiters;
    if (truncation && raw.at(-1) === truncation.charCodeAt(0)) {
      throw fault('value', 'The text ends in the truncation character. Send all of it.', this.place(field));
    }
    return this.unescape(this.decode(raw, field).replaceAll(repetition, '\n'), field).replace(/\r\n?|\v/g, '\n');
  }

  private unescape(written: string, field: number): string {
    if (written === '""') return '';
    const text = unescape(written, this.syntax.delimiters, (bytes) => this.decode(bytes, field));
    if (!FORBIDDEN.test(text)) return text;
    throw fault('value', 'The field holds a control character, such as NUL. Remove it.', this.place(field));
  }

  private decode(bytes: Buffer, field: number): string {
    const text = this.syntax.decode(bytes);
    if (text !== undefined) return text;
    const cure = 'Send UTF-8, or name the right one in MSH-18.';
    throw fault('value', `The field holds bytes that are not in its character set. ${cure}`, this.place(field));
  }
}
