import { deepStrictEqual, match, ok } from 'node:assert';
import { ackOf, hl7v2Standard, peekHeader, refusalAck } from '@gpdocs/hl7v2';
import { Framer } from '../../libs/channels/hl7/src/mllp/framer';
import { SEEDS } from '../standards/hl7v2/mutations';
import { framed } from '../support/hl7';
import type { Target } from './fuzz';
import { mutateBytes, mutatePiece } from './mutate';
import { randomFrom } from '../support/random';
import { readLetters } from './read-letters';

const WORDS = [
  ...'|^~\\&#\r\n"= ',
  ...[
    '""',
    '\\X00\\',
    '\\XC3\\',
    '\\X',
    '\\.br\\',
    '\\.sp 99999\\',
    '\\.in-9\\',
    '\\.sk 99999\\',
    '\\H\\',
    '\\F\\',
    '\\C2842\\',
  ],
  ...['\rOBX|', '\rOBR|', '\rPID|', '\rNTE|', '\rTXA|', '\rMSH|', '\rADD|', '\rBHS|', '\rOBX|1|TX|||a', '\rOBR|1||a\r'],
  ...[
    'ED',
    'RP',
    'FT',
    'SN',
    'CE',
    'TS',
    'Hex',
    'A',
    'Base64',
    'html',
    'rtf',
    'CA',
    'C',
    'D',
    'W',
    'X',
    'P',
    'NHS',
    'NH',
  ],
  ...['T04', 'T06', 'T10', 'T11', 'ORU', 'MDM', '8859/1', 'UNICODE UTF-16', 'ASCII', '20240230', '202403310130+9999'],
];
const [COMPONENT, FIELD, SEGMENT] = [/(?<=[|^])[^|^\r]*/g, /(?<=\|)[^|\r]*/g, /[^\r]+\r?/g];

const standard = hl7v2Standard({ test: true, unlabelledNhsNumber: true });

/** Any message is read or refused, and its ACK is one that a sender can parse and MLLP can carry. */
async function answer(message: Buffer) {
  const { refusal, issues, outcome } = await readLetters(standard, message);
  const answered = { header: peekHeader(message), settings: {} };
  const stored = { outcome: 'stored', submission: { id: '1', practice: 'Y99901', details: { issues } } };
  const ack = refusal ? refusalAck(answered, refusal) : ackOf(answered, stored as never);
  match(ack, /^MSH\|\^~\\&(\|[^|\r]*){10,16}\rMSA\|[AC][AER](\|[^|\r]*){2}\r(ERR(\|[^|\r]*){8}\r)*$/);
  ok(![...'\v\x1c\n'].some((one) => ack.includes(one)), 'An ACK holds a byte that would break its frame.');
  return outcome;
}

export const hl7v2Target = (): Target => ({
  seeds: SEEDS.map((seed) => Buffer.from(seed)),
  mutate: (input, random) =>
    random.below(3)
      ? mutatePiece(input, random.pick([COMPONENT, FIELD, SEGMENT]), WORDS, random)
      : mutateBytes(input, WORDS, random),
  check: answer,
});

const FRAMING = [
  '\v',
  '\x1c',
  '\r',
  '\n',
  '\x1c\r',
  '\x1c\r\v',
  '\x1c\x1c',
  '\vMSH|',
  '\v\v',
  ' ',
  'GET / HTTP/1.1\r\n',
];

function framesOf(stream: Buffer, limit: number, nextSize: () => number) {
  const framer = new Framer(limit);
  const found = [];
  for (let at = 0; at < stream.length;) {
    const chunk = stream.subarray(at, at + nextSize());
    const { frames, rest } = framer.push(chunk);
    ok(rest.length < chunk.length, 'The framer took nothing.');
    ok(framer.held <= limit, 'The framer holds more than its limit.');
    found.push(...frames);
    at += chunk.length - rest.length;
  }
  return found;
}

export const mllpTarget = (): Target => ({
  seeds: SEEDS.map((seed, n) => Buffer.concat([framed(seed), framed(SEEDS.at(n - 1))])),
  mutate: (input, random) =>
    random.below(2) ? mutatePiece(input, /[^ -~]/g, FRAMING, random) : mutateBytes(input, FRAMING, random),
  async check(stream) {
    const { pick } = randomFrom(stream);
    const limit = pick([500, 20_000, 2 ** 20]);
    const frames = framesOf(stream, limit, () => stream.length);
    const split = framesOf(stream, limit, () => pick([1, 1, 2, 7, 100, 1460]));
    deepStrictEqual(split, frames, 'The frames depend on how the stream was split.');
    const outcomes = [];
    for (const { bytes, fault } of frames.slice(0, 3)) {
      ok(fault || stream.includes(bytes), 'A frame holds what was not sent.');
      peekHeader(bytes);
      outcomes.push(fault ?? ((await answer(bytes)).startsWith('read') ? 'read' : 'refused'));
    }
    return outcomes.join();
  },
});
