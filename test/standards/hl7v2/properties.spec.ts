import fc from 'fast-check';
import { ackOf, peekHeader } from '@gpdocs/hl7v2';
import { Framer } from '../../../libs/channels/hl7/src/mllp/framer';
import { escape, unescape, USUAL_DELIMITERS } from '../../../libs/standards/hl7v2/src/syntax/escapes';
import { mdm, pdf } from '../../support/builders';
import { framed, readAck } from '../../support/hl7';
import { mutated } from './mutations';
import { filesOf, read } from './read';

function cut<T extends { slice(from: number, to?: number): T; length: number }>(whole: T, cuts: number[]): T[] {
  const places = [0, ...cuts.map((at) => at % (whole.length + 1)).sort((a, b) => a - b)];
  return places.map((at, index) => whole.slice(at, places[index + 1]));
}

function framesOf(chunks: Buffer[], limit = 60) {
  const framer = new Framer(limit);
  const found = [];
  for (let rest of chunks) {
    while (rest.length > 0) {
      const pushed = framer.push(rest);
      found.push(...pushed.frames.map(({ bytes, fault }) => fault ?? bytes.toString()));
      expect(framer.held).toBeLessThanOrEqual(limit);
      rest = pushed.rest;
    }
  }
  return found;
}

const cuts = fc.array(fc.nat(), { maxLength: 40 });

it('finds the same frames in any bytes, however they are split', () => {
  const stream = fc.array(fc.constantFrom('\v', '\x1c', '\r', '\n', '\x1c\r', 'MSH', 'x'.repeat(25)), {
    maxLength: 60,
  });
  fc.assert(
    fc.property(stream, cuts, (parts, at) => {
      const bytes = Buffer.from(parts.join(''));
      expect(framesOf(cut(bytes, at))).toEqual(framesOf([bytes]));
    }),
    { numRuns: 500 },
  );
});

it('keeps every end byte that ends nothing', () => {
  expect(framesOf([framed('MSH|a\x1c\x1c\x1cb')])).toEqual(['MSH|a\x1c\x1c\x1cb']);
});

it('gives back the messages that were framed, once or twice', () => {
  const sent = fc.array(
    fc.tuple(
      fc.string().map((text) => `MSH|${text}\r`),
      fc.boolean(),
      fc.constantFrom('', '\n', 'noise'),
    ),
  );
  fc.assert(
    fc.property(sent, cuts, (messages, at) => {
      const frames = messages.flatMap(([text, twice, before]) => [
        Buffer.from(before),
        twice ? framed(framed(text)) : framed(text),
      ]);
      expect(framesOf(cut(Buffer.concat(frames), at))).toEqual(messages.map(([text]) => text));
    }),
  );
});

it('escapes any text so that it reads back, and holds no delimiter', () => {
  const unit = fc.oneof(fc.constantFrom(...'|^~\\&#\r\n\v\x1cXFEbr.0D'), fc.string({ unit: 'grapheme', maxLength: 1 }));
  const delimiters = fc.constantFrom(USUAL_DELIMITERS, { ...USUAL_DELIMITERS, escape: '$', truncation: '#' });
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 40 }), delimiters, (text, own) => {
      const written = escape(text, own);
      expect([...'|^~&\r\n\v\x1c'].filter((one) => written.includes(one))).toEqual([]);
      expect(unescape(written, own, String)).toBe(text);
    }),
    { numRuns: 500 },
  );
});

it('gives the same file wherever its base64 is cut into chunks or lines', async () => {
  const joint = fc.constantFrom('\r', '\r\n', '\n', ' ', '\\.br\\', '\\X0D\\\\X0A\\', undefined);
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1000, max: 1100 }), cuts, joint, async (size, at, between) => {
      const bytes = pdf('Letter', size);
      const base64 = bytes.toString('base64');
      const [first, ...rest] = cut(base64.slice(12), at).filter(Boolean);
      const pieces = [base64.slice(0, 12) + first, ...rest];
      const obx = (between ? [pieces.join(between)] : pieces).map((data) => ({ 5: `^AP^PDF^Base64^${data}` }));
      expect(await filesOf(mdm({ obx }))).toEqual([bytes]);
    }),
  );
});

it('never takes a PDF that has lost its end', async () => {
  const base64 = pdf('Letter', 2000).toString('base64');
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 40, max: base64.length - 8 }), async (length) => {
      expect((await read(mdm({ obx: [{ 5: `^AP^PDF^Base64^${base64.slice(0, length)}` }] }))).errors).toHaveLength(1);
    }),
  );
});

it('reads or refuses any mutation of a message, and can always answer it', async () => {
  const receipt = { outcome: 'stored', submission: { id: '1', practice: 'Y1', details: { issues: [] } } };
  await fc.assert(
    fc.asyncProperty(mutated, async (message) => {
      const { letters, errors } = await read(message);
      expect(letters.length + errors.length).toBeGreaterThan(0);
      const ack = ackOf({ header: peekHeader(message), settings: {} }, receipt);
      expect([readAck(ack).code, ack.split('\r').length]).toEqual(['AA', 3]);
    }),
    { numRuns: 1500 },
  );
});
