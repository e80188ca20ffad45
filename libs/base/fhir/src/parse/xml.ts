import { StringDecoder } from 'node:string_decoder';
import { setImmediate } from 'node:timers/promises';
import { SaxesParser } from 'saxes';
import type { Model } from '../definitions/model';
import { LIFT_FROM, type Attachments } from './attachments';
import { checkTextLimit, ForbiddenCharacter, NOT_XML_CHARACTER, unreadable } from './faults';
import { AMPERSAND, Ampersands, type Slip, slipBeforeDeclaration } from './lax-xml';
import type { Tree } from './tree';
import { XmlBuilder } from './xml-builder';

const CHUNK = 128 * 1024;
const OPEN_TAG = 0x3c;
const UP_TO_VALUE = /^<[^\s<>]+(?:\s+[^\s=<>]+\s*=\s*(?:"[^"]*"|'[^']*'))*?\s+value\s*=\s*["']/;

const OPTIONS = { xmlns: true, defaultXMLVersion: '1.0', forceXMLVersion: true } as const;

/** Errors are made here, not in a handler, as a seventh handler puts the parser in V8's slow mode. */
class Parser extends SaxesParser<typeof OPTIONS> {
  /** The text being read. */
  piece = '';

  override makeError(message: string): Error {
    const forbidden = message.startsWith('disallowed character') && NOT_XML_CHARACTER.exec(this.piece)?.[0];
    if (forbidden) return new ForbiddenCharacter(forbidden.charCodeAt(0), this.line);
    return unreadable(`The XML is malformed: ${message.slice(0, 120).replace(/\.$/, '')}.`, this.line);
  }
}

export async function parseXml(bytes: Buffer, model: Model, attachments: Attachments): Promise<Tree> {
  const builder = new XmlBuilder(model, attachments);
  try {
    await read(bytes, builder, attachments);
  } catch (error) {
    throw ForbiddenCharacter.locate(error, () => builder.path());
  }
  return builder.finish();
}

async function read(bytes: Buffer, builder: XmlBuilder, attachments: Attachments): Promise<void> {
  const parser = new Parser(OPTIONS);
  parser.on('doctype', () => {
    throw unreadable('Remove the DOCTYPE: FHIR XML may not have one.', parser.line);
  });
  // The parser has read one character past the name, which may be a line break.
  parser.on('opentagstart', ({ name }) => builder.start(name, parser.line - (parser.column === 0 ? 1 : 0)));
  parser.on('opentag', (tag) => builder.open(tag));
  parser.on('closetag', (tag) => builder.close(tag));
  parser.on('text', (text) => builder.text(text));
  parser.on('cdata', (text) => builder.text(text));

  const decoder = new StringDecoder();
  const ampersands = new Ampersands(bytes);
  const advised = new Set<string>();
  let position = 0;
  let lastTurn = 0;
  let textBytes = 0;
  function writeUpTo(end: number): void {
    parser.write((parser.piece = decoder.write(bytes.subarray(position, end))));
    position = end;
  }
  function mend({ length, mended, advice }: Slip): void {
    if (!advised.has(advice)) builder.report(advice, parser.line);
    advised.add(advice);
    parser.write(mended);
    position += length;
  }
  async function feed(end: number): Promise<void> {
    while (position < end) {
      if (position - lastTurn >= CHUNK) lastTurn = await setImmediate(position);
      const chunk = bytes.subarray(0, Math.min(end, position + CHUNK));
      checkTextLimit((textBytes += chunk.length - position), parser.line);
      for (let at = chunk.indexOf(AMPERSAND, position); at >= 0; at = chunk.indexOf(AMPERSAND, at + 1)) {
        const slip = ampersands.slipAt(at, () => (writeUpTo(at), parser.line));
        if (!slip) continue;
        writeUpTo(at);
        mend(slip);
      }
      if (position < chunk.length) writeUpTo(chunk.length);
    }
  }

  const early = slipBeforeDeclaration(bytes);
  if (early) {
    mend(early);
    parser.line += bytes.toString('latin1', 0, position).split('\n').length - 1;
  }
  for (const [start, end] of longValues(bytes)) {
    await feed(start);
    if (!builder.startsBase64()) continue;
    const { placeholder, lineBreaks } = await attachments.lift(bytes.subarray(start, end), 'xml', parser.line);
    builder.standIn(placeholder);
    parser.line += lineBreaks;
    position = end;
  }
  await feed(bytes.length);
  parser.close();
}

/** Where long `value` attributes seem to be. Only the parser can tell one from the like in a comment. */
function* longValues(bytes: Buffer): Generator<[start: number, end: number]> {
  for (let probe = 0; probe < bytes.length;) {
    const tag = bytes.lastIndexOf(OPEN_TAG, probe);
    const found = bytes.indexOf(OPEN_TAG, probe + 1);
    const nextTag = found < 0 ? bytes.length : found;
    probe = nextTag + LIFT_FROM;
    if (tag < 0 || nextTag - tag < LIFT_FROM) continue;
    const head = UP_TO_VALUE.exec(bytes.toString('latin1', tag, tag + 512))?.[0];
    if (head === undefined) continue;
    const start = tag + head.length;
    const length = bytes.subarray(start, nextTag).indexOf(head.charCodeAt(head.length - 1));
    if (length >= LIFT_FROM) yield [start, start + length];
  }
}
