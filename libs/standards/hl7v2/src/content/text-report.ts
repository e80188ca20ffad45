import { setImmediate as nextTurn } from 'node:timers/promises';
import { LIMITS, overLimit } from '../faults';
import type { Segment } from '../syntax/segment';

const PROSE = ['TX', 'FT', 'ST', ''];
const CODED = ['CE', 'CWE', 'CNE', 'CF'];
const MARKS: Record<string, string> = { D: 'deleted', W: 'wrong', C: 'corrected', P: 'preliminary' };
const SEGMENTS_PER_TURN = 1000;

export function isProse(obx: Segment): boolean {
  return PROSE.includes(obx.code(2));
}

export function isDeleted(obx: Segment): boolean {
  return ['D', 'W'].includes(obx.code(11));
}

/** Writes OBR, OBX and NTE segments as plain text, in their order. */
export async function writeReport(segments: Segment[]): Promise<string> {
  const isSectioned = segments.filter(({ name }) => name === 'OBR').length > 1;
  const labels = new Set<string>();
  const lines: { label?: string; text: string }[] = [];
  let size = 0;
  for (const [index, segment] of segments.entries()) {
    if (index % SEGMENTS_PER_TURN === SEGMENTS_PER_TURN - 1) await nextTurn();
    const field = segment.name === 'NTE' ? 3 : 5;
    if ((size += segment.raw(field).length) > LIMITS.textBytes) {
      throw overLimit(LIMITS.textBytes, 'bytes of text', segment.place(field));
    }
    if (segment.name === 'NTE') {
      lines.push({ text: segment.prose(3) });
    } else if (segment.name === 'OBR') {
      if (isSectioned) lines.push({ text: `${index > 0 ? '\n' : ''}${segment.get(4, 2) || segment.get(4)}` });
    } else if (isProse(segment)) {
      const label = segment.get(3) && segment.get(3, 2);
      labels.add(label.replace(/\d/g, ''));
      const mark = isDeleted(segment) ? markOf(segment) : '';
      lines.push({ label, text: [segment.prose(5), ...qualifiersOf(segment), mark].filter(Boolean).join(' ') });
    } else {
      labels.add('\n');
      lines.push({ text: resultLine(segment) });
    }
  }
  // One label on every line, or "Line 1", "Line 2" and so on, says nothing. Several different ones are headings.
  let heading: string | undefined;
  return lines
    .map(({ label, text }) => (labels.size > 1 && label && label !== heading ? `${(heading = label)}:\n${text}` : text))
    .join('\n');
}

/** Such as "Haemoglobin: 149 g/L (range 130-180) [H]". */
function resultLine(obx: Segment): string {
  const type = obx.code(2);
  const values = obx.all(5).map((value) => {
    if (CODED.includes(type)) return value(2) || value(9) || value(1);
    return [1, 2, 3, 4, 5]
      .map((component) => value(component))
      .filter(Boolean)
      .join(type === 'SN' ? '' : ' ');
  });
  const label = obx.get(3, 2) || obx.get(3) || 'Result';
  return [`${label}:`, values.join(', '), ...qualifiersOf(obx), markOf(obx)].filter(Boolean).join(' ');
}

function qualifiersOf(obx: Segment): string[] {
  // Units such as 10^9/L often come with their ^ unescaped.
  const units = /^x? ?10$/i.test(obx.get(6)) ? `${obx.get(6)}^${obx.get(6, 2)}` : obx.get(6) || obx.get(6, 2);
  const flags = obx
    .all(8)
    .map((flag) => flag())
    .filter((flag) => flag && flag !== 'N');
  return [units, obx.get(7) && `(range ${obx.get(7)})`, flags.length > 0 ? `[${flags.join(', ')}]` : ''];
}

function markOf(obx: Segment): string {
  const mark = MARKS[obx.code(11)];
  return mark ? `(marked ${mark} by the sender)` : '';
}
