import fc from 'fast-check';
import { ed, mdm, oru, pdf } from '../../support/builders';

const fixed = { id: 'A1', nhsNumber: '9999999999', msh: { 10: 'M1' }, more: ['PD1|||Surgery^^Y1', 'PV1|1|I'] };
const results = [{ 2: 'NM', 5: '6.1', 6: 'mmol/L', 8: 'H' }, 'NTE|1||Note', { 2: 'FT', 5: 'a\\.br\\b' }];
export const SEEDS = [
  mdm({ ...fixed, bytes: pdf('A') }),
  mdm({ ...fixed, event: 'T06', txa: { 13: 'A0' }, obx: [{ 2: 'TX', 5: 'More' }] }),
  mdm({ ...fixed, event: 'T08', obx: [{ 5: '^text^plain^Hex^4142' }] }),
  mdm({ ...fixed, event: 'T11', obx: [] }),
  oru({ ...fixed, obx: results }),
  oru({ ...fixed, obr: { 25: 'C' }, obx: [...results, { 5: ed(pdf('B')) }, { 5: '^text^html^A^<p>' }] }),
];
const INSERTS = [
  ...'|^~\\&\r\n\0\v\x1c=é\xff',
  '',
  '""',
  '\\X00\\',
  '\\XFF\\',
  '\rOBX|',
  '\rOBR|',
  '\rPID',
  'CA',
  '9'.repeat(30),
];

const edit = fc.tuple(fc.nat(), fc.oneof(fc.nat(3), fc.nat(60)), fc.constantFrom(...INSERTS));

/** A good message with a few stretches of it removed or overwritten. */
export const mutated = fc
  .tuple(fc.constantFrom(...SEEDS), fc.array(edit, { minLength: 1, maxLength: 4 }))
  .map(([seed, edits]) => {
    const text = edits.reduce((before, [place, removed, inserted]) => {
      // Half of the edits fall among the first segments, or most would fall in the base64.
      const at = (place >> 1) % Math.min(before.length + 1, place % 2 ? 450 : Infinity);
      return before.slice(0, at) + inserted + before.slice(at + removed);
    }, seed);
    return Buffer.from(text, 'latin1');
  });
