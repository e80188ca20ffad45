import { children, type Coding, type Element } from '@gpdocs/fhir';
import type { Identifier } from '@gpdocs/inbox';
import { type Findings, warnOfUnusedType } from '@gpdocs/ingestion';
import { codings } from './elements';
import type { Located } from './located';
import { checkRecipients, registeredPractices } from './parties';
import type { ReadContext } from './reader';

// The rules that a Composition and a DocumentReference share.

const NOT_FINAL = new Map([
  ['preliminary', 'The sender has marked this letter as a draft.'],
  ['superseded', 'The sender has marked this letter as superseded.'],
  ['entered-in-error', 'The sender has marked this letter as entered in error.'],
]);

/** A replacement that is entered in error is a withdrawal, which is no fault. */
export function checkFinal(status: string | undefined, replaces: boolean, path: string, findings: Findings): void {
  const fault = NOT_FINAL.get(status ?? '');
  if (fault && !(replaces && status === 'entered-in-error')) findings.check('not-final', fault, path);
}

/** A type in words alone never reaches the core, which warns of one in codes that it cannot use. */
export function readTypes({ resource, path }: Located, findings: Findings): Coding[] {
  const types = codings(children(resource, 'type'));
  if (resource.type !== undefined && types.length === 0) warnOfUnusedType(`${path}.type`, findings);
  return types;
}

export function checkRegistration(patient: Located | undefined, { practice, findings }: ReadContext): void {
  checkRecipients(registeredPractices(patient), practice, findings, {
    text: 'The letter says that the patient is registered at another practice.',
    expression: `${patient?.path}.generalPractitioner`,
  });
}

export function readReplaces(
  document: Located,
  findings: Findings,
  targetOf: (relation: Element) => Identifier | undefined,
): Identifier | undefined {
  const relations = children(document.resource, 'relatesTo').filter(({ code }) => code === 'replaces');
  const targets = relations.map(targetOf);
  const path = `${document.path}.relatesTo`;
  if (targets.includes(undefined)) {
    findings.refuse('The replacement does not say which document it replaces.', path, { cause: 'replacement' });
  } else if (new Set(targets.map((target) => target?.value)).size > 1) {
    findings.refuse('A document can replace only one other. Withdraw the rest.', path, { cause: 'replacement' });
  }
  return targets[0];
}
