import { toUtf8 } from '@gpdocs/fhir';
import { fault } from '../faults';
import { decoderFor } from './charset';
import { type Delimiters, USUAL_DELIMITERS } from './escapes';
import { Segment, type Syntax } from './segment';
import { splitSegments } from './split-segments';

const HEAD_BYTES = 16 * 1024;
/** Byte-order marks, blank lines and MLLP's own bytes, which files and HTTP bodies often keep. */
const LEADING = /^(?:\xef\xbb\xbf|[\0- ])*/;
const DELIMITERS = /^MSH([^\w\s])((?:(?!\1)[!-/:-@[-`{-~]){2,5})\1/;

const NOT_WHOLE: [names: string[], text: string][] = [
  [['FHS', 'BHS', 'BTS', 'FTS'], 'This is a batch, and none of it was stored. Send each message on its own.'],
  [['MSH'], 'There is more than one message here, and none was stored. Send each on its own.'],
  [
    ['DSC', 'ADD'],
    'This is one part of a message or segment that was split. Turn continuation off, and send it whole.',
  ],
];

export class Message {
  constructor(
    readonly header: Segment,
    readonly segments: Segment[],
  ) {}

  all(name: string): Segment[] {
    return this.segments.filter((segment) => segment.name === name);
  }

  first(name: string): Segment | undefined {
    return this.segments.find((segment) => segment.name === name);
  }
}

/** `charset`, as an HTTP request declares it, outranks MSH-18. */
export async function parseMessage(body: Buffer, charset?: string): Promise<Message> {
  const bytes = trimmed(isWide(body) ? await toUtf8(body, 'utf-16') : body);
  const opening = bytes.toString('latin1', 0, 10);
  refuseIfNotWhole(opening.startsWith('MSH') ? '' : opening.slice(0, 3));
  const delimiters = delimitersOf(opening);
  if (!delimiters) {
    throw fault(
      'structure',
      bytes.length === 0
        ? 'This is no HL7 v2 message: it is empty.'
        : 'This is no HL7 v2 message. One starts with MSH and its delimiters.',
      'MSH',
    );
  }
  const spans = await splitSegments(bytes, delimiters.field.charCodeAt(0));
  const declared = charset ?? new Segment('MSH', 1, bytes.subarray(0, spans[0]?.end), asBytes(delimiters)).get(18);
  const syntax = { delimiters, decode: decoderFor(bytes, declared) };

  const counts = new Map<string, number>();
  const segments = spans.map(({ name, start, end }, index) => {
    const sequence = (counts.get(name) ?? 0) + 1;
    counts.set(name, sequence);
    const segment = new Segment(name, sequence, bytes.subarray(start, end), syntax);
    if (index > 0) refuseIfNotWhole(name, segment.place());
    return segment;
  });
  const [header] = segments;
  if (!header) throw fault('structure', 'The message has no segments.', 'MSH');
  refuseIfRunTogether(bytes, opening);
  return new Message(header, segments);
}

/** The first MSH, even of a message that cannot be parsed, so that a refusal can name the message that it answers. */
export function peekHeader(body: Buffer, charset?: string): Segment | undefined {
  const line = /(?:^|[\r\n])(MSH[^\r\n]*)/.exec(headOf(body))?.[1] ?? '';
  const delimiters = delimitersOf(line);
  if (!delimiters) return undefined;
  const bytes = Buffer.from(line, 'latin1');
  const plain = new Segment('MSH', 1, bytes, asBytes(delimiters));
  try {
    return new Segment('MSH', 1, bytes, { delimiters, decode: decoderFor(bytes, charset ?? plain.get(18)) });
  } catch {
    return plain;
  }
}

/** Whether a file is meant as HL7 v2, however broken. To take it for a letter in plain text would hide its own patient. */
export function isMeantAsHl7v2(file: Buffer, name = ''): boolean {
  return /\.hl7$/i.test(name) || /^(MSH|FHS|BHS)[^\w\s][^\w\s]/.test(headOf(file));
}

function headOf(body: Buffer): string {
  const head = body.toString('latin1', 0, HEAD_BYTES);
  return (isWide(body) ? head.replaceAll('\0', '').replace(/^[\xfe\xff]{2}/, '') : head).replace(LEADING, '');
}

/** UTF-16 or UTF-32, in which every other byte of "MSH" is zero. */
function isWide(body: Buffer): boolean {
  return body.length > 8 && ((body[3] === 0 && body[5] === 0) || (body[2] === 0 && body[4] === 0));
}

function trimmed(bytes: Buffer): Buffer {
  let end = bytes.length;
  // Spaces stay, as they may be the end of a line of text.
  while (end > bytes.length - HEAD_BYTES && (bytes[end - 1] ?? 0xff) < 0x20) end--;
  return bytes.subarray(LEADING.exec(bytes.toString('latin1', 0, 1024))?.[0].length, end);
}

function delimitersOf(opening: string): Delimiters | undefined {
  const [, field, others = ''] = DELIMITERS.exec(opening) ?? [];
  const usual = USUAL_DELIMITERS;
  const [component = '', repetition = '', escape = usual.escape, subcomponent = usual.subcomponent, truncation] =
    others;
  const all = [field, component, repetition, escape, subcomponent, truncation];
  if (!field || field > '~' || new Set(all).size < all.length) return undefined;
  return { field, component, repetition, escape, subcomponent, truncation };
}

function asBytes(delimiters: Delimiters): Syntax {
  return { delimiters, decode: (bytes) => bytes.toString('latin1') };
}

function refuseIfNotWhole(name: string, place = name): void {
  const text = NOT_WHOLE.find(([names]) => names.includes(name))?.[1];
  if (text) throw fault('structure', text, place);
}

/** Files that are joined with no line break between them hide the second MSH inside a field. */
function refuseIfRunTogether(bytes: Buffer, opening: string): void {
  // The delimiters are sought, and not "MSH", as base64 is full of letters and has none of them.
  const delimiters = opening.slice(4, 8);
  for (let at = 4, tries = 0; tries < 1000 && (at = bytes.indexOf(delimiters, at + 1, 'latin1')) > 0; tries++) {
    if (bytes.toString('latin1', at - 4, at) === opening.slice(0, 4)) refuseIfNotWhole('MSH', 'MSH(2)');
  }
}
