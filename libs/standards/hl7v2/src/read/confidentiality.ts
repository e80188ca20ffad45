import type { Findings } from '@gpdocs/ingestion';
import type { Segment } from '../syntax/segment';

/** Where a document, and an order, say how confidential they are. */
const FIELDS: Partial<Record<string, number>> = { TXA: 18, ORC: 28 };

/** The stricter first, each with the ways in which senders write it. */
const LEVELS = [
  { code: 'V', words: 'very restricted', written: /^(V|VR|VERY RESTRICTED)$/i },
  { code: 'R', words: 'restricted', written: /^(R|RE|RESTRICTED)$/i },
];

/** Flags a letter that is restricted, and gives the code of its level. */
export function checkConfidentiality(segments: Segment[], findings: Findings): string | undefined {
  const labels = segments.flatMap((segment) => {
    const field = FIELDS[segment.name];
    return field ? segment.all(field).map((value) => ({ value: value(), place: segment.place(field) })) : [];
  });
  for (const { code, words, written } of LEVELS) {
    const label = labels.find(({ value }) => written.test(value));
    if (!label) continue;
    findings.check('restricted', `The sender has marked this letter as ${words}.`, label.place);
    return code;
  }
  return undefined;
}
