import { setImmediate as nextTurn } from 'node:timers/promises';
import { fault, LIMITS, overLimit } from '../faults';

const [CR, LF, SPACE] = [0x0d, 0x0a, 0x20];
const LINES_PER_TURN = 20_000;
const NAME = /^[A-Z][A-Z\d]{2}$/;

/** These start a segment after either kind of line break, so that mixed line ends lose nothing. */
const KNOWN = new Set(
  'MSH FHS BHS BTS FTS DSC ADD SFT EVN PID PD1 NK1 PV1 PV2 ROL PRT ORC TQ1 OBR TXA CON OBX NTE SPM'.split(' '),
);

/** The fields in which senders leave raw line breaks. */
const FREE_TEXT: Record<string, number> = { OBX: 5, NTE: 3 };

export interface Span {
  name: string;
  start: number;
  end: number;
}

/** Finds a byte from ever later places, and never searches the same bytes twice. */
export function finder(bytes: Buffer, byte: number): (from: number) => number {
  let found = -1;
  return (from) => {
    if (found < from) found = bytes.indexOf(byte, from);
    return found < 0 ? (found = bytes.length) : found;
  };
}

/** Finds the segments, and rejoins any that a raw line break has broken. The end of MSH says which break ends one. */
export async function splitSegments(bytes: Buffer, separator: number): Promise<Span[]> {
  const [nextCr, nextLf, nextSeparator] = [finder(bytes, CR), finder(bytes, LF), finder(bytes, separator)];
  const terminator = nextCr(0) < nextLf(0) ? CR : LF;
  const spans: Span[] = [];
  let [field, counted, isTerminated] = [0, 0, true];

  /** Whether the last segment has broken off in its free text. */
  const isInText = ({ name, end }: Span): boolean => {
    const wanted = FREE_TEXT[name] ?? -1;
    for (let at; field <= wanted && (at = nextSeparator(counted)) < end; field++) counted = at + 1;
    return field === wanted;
  };

  for (let start = 0, line = 1; start < bytes.length; line++) {
    if (line % LINES_PER_TURN === 0) await nextTurn();
    const end = Math.min(nextCr(start), nextLf(start));
    let first = start;
    while (first < end && first < start + 256 && (bytes[first] ?? 0) <= SPACE) first++;
    const last = spans.at(-1);
    if (first < end) {
      const name =
        first + 3 === end || bytes[first + 3] === separator ? bytes.toString('latin1', first, first + 3) : '';
      // The last three characters of a wrapped value can pass for a name, but the empty fields after them give it away.
      const isTail = first + 3 === end || (bytes[first + 4] === separator && bytes[first + 5] === separator);
      if (KNOWN.has(name) || (NAME.test(name) && isTerminated && !(isTail && last && isInText(last)))) {
        if (spans.push({ name, start: first, end }) > LIMITS.segments)
          throw overLimit(LIMITS.segments, 'segments', 'MSH');
        [field, counted] = [0, first];
      } else if (last && (!isTerminated || isInText(last))) {
        last.end = end;
      } else {
        const text = `The line after segment ${spans.length} does not start with a segment's name. Remove it, or write a line break inside a field as \\.br\\.`;
        throw fault('structure', text, last?.name ?? 'MSH');
      }
      isTerminated = false;
    }
    isTerminated ||= bytes[end] === terminator;
    start = end + 1;
  }
  return spans;
}
