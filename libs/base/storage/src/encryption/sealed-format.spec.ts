import { randomBytes } from 'node:crypto';
import { HEADER_BYTES, openValue, SEALED_FRAME_BYTES, sealedSize, sealFrames, sealValue } from './sealed-format';

const MB = 1024 * 1024;
const key = { id: 7, secret: Buffer.alloc(32, 1) };

it.each([0, 1, MB - 1, MB, MB + 1, 2 * MB])('opens %i bytes again', (size) => {
  const plain = randomBytes(size);
  const sealed = sealValue(key, 'here', plain);
  expect(sealed.length).toBe(sealedSize(size));
  expect(openValue(key.secret, 'here', sealed).equals(plain)).toBe(true);
});

it('gives the same bytes on each pass over one sealing, and others for the next', () => {
  const plain = randomBytes(MB + 1);
  const frames = sealFrames(key, 'here', plain);
  const first = Buffer.concat([...frames]);
  expect(Buffer.concat([...frames]).equals(first)).toBe(true);
  expect(sealValue(key, 'here', plain).equals(first)).toBe(false);
});

it('opens version 1 as it was first written', () => {
  expect(
    openValue(
      key.secret,
      'here',
      Buffer.from('0100000007238f6503fb78b0f378fb00838a66c435ff2281cb500605dc1c8a5e3f48894494a9cfeed8f4479808', 'hex'),
    ).toString(),
  ).toBe('A letter');
});

describe('a sealed value does not open', () => {
  const sealed = sealValue(key, 'here', randomBytes(2 * MB + 5));
  const header = sealed.subarray(0, HEADER_BYTES);
  const frame = (index) => sealed.subarray(HEADER_BYTES + index * SEALED_FRAME_BYTES).subarray(0, SEALED_FRAME_BYTES);

  it.each([
    ['in another row', 'there', sealed],
    ['without its last frame', 'here', Buffer.concat([header, frame(0), frame(1)])],
    ['with its frames swapped', 'here', Buffer.concat([header, frame(1), frame(0), frame(2)])],
    ['as a header alone', 'here', header],
  ])('%s', (_, context, bytes) => {
    expect(() => openValue(key.secret, context, bytes)).toThrow(/does not decrypt/);
  });
});
