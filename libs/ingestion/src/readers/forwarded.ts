import { child, children, extensions, text } from '@gpdocs/fhir';
import { type CheckName, CHECKS } from '../checks/checks';
import type { Findings } from '../checks/findings';
import type { Located } from './located';

export const FOR_ACTION = 'urn:gpdocs:for-action';

const FLAG = 'urn:gpdocs:flag';
const MOST_FLAGS = 20;

/** Takes over the flags that another gpdocs put on a DocumentReference, and gives its for-action mark. */
export function readForwarded({ resource, path }: Located, findings: Findings): { forAction: boolean } {
  for (const flag of extensions(resource, FLAG).slice(0, MOST_FLAGS)) {
    const concept = child(flag, 'valueCodeableConcept');
    const code = text(children(concept, 'coding')[0], 'code') ?? '';
    const message = `The sender flagged it: ${text(concept, 'text')?.slice(0, 1000) ?? code}`;
    if (Object.hasOwn(CHECKS, code)) findings.carry(code as CheckName, message, `${path}.extension('${FLAG}')`);
  }
  return { forAction: extensions(resource, FOR_ACTION)[0]?.valueBoolean !== false };
}
