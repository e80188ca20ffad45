import { child, children, extensions, text } from '@gpdocs/fhir';
import type { Located } from '@gpdocs/fhir-letters';
import { type CheckName, CHECKS, type Findings } from '@gpdocs/ingestion';

/** An extension's url must be a URL. `.invalid` is reserved, so this is nobody's domain. */
const DEFINITIONS = 'https://gpdocs.invalid/StructureDefinition';
const OUR_NAMES = /^\s*(urn:gpdocs:|https?:\/\/gpdocs\.invalid\b)/i;
const MOST_FLAGS = 20;

export const EXTENSIONS = {
  flag: `${DEFINITIONS}/flag`,
  forAction: `${DEFINITIONS}/for-action`,
  priority: `${DEFINITIONS}/priority`,
  replacedBy: `${DEFINITIONS}/replaced-by`,
};

/** Whether an extension's url or a code's system is, or would be taken for, one of ours. */
export function isOurName(uri: string | undefined): boolean {
  return OUR_NAMES.test(uri ?? '');
}

/** Takes over the flags that another gpdocs put on a DocumentReference, and gives its for-action mark. */
export function readForwarded({ resource, path }: Located, findings: Findings): { forAction: boolean } {
  for (const flag of extensions(resource, EXTENSIONS.flag).slice(0, MOST_FLAGS)) {
    const concept = child(flag, 'valueCodeableConcept');
    const code = text(children(concept, 'coding')[0], 'code') ?? '';
    const message = `The sender flagged it: ${text(concept, 'text')?.slice(0, 1000) ?? code}`;
    const where = `${path}.extension('${EXTENSIONS.flag}')`;
    if (Object.hasOwn(CHECKS, code)) findings.carry(code as CheckName, message, where);
  }
  return { forAction: extensions(resource, EXTENSIONS.forAction)[0]?.valueBoolean !== false };
}
