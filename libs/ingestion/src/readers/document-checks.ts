import { child, children, type Element, text } from '@gpdocs/fhir';
import type { Identifier } from '@gpdocs/inbox';
import type { Findings } from '../checks/findings';
import type { Located } from './located';
import { checkRecipients, registeredPractices } from './parties';
import type { Reading } from './reader';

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

export function checkConfidentiality(document: Located, codes: string[], name: string, findings: Findings): void {
  const labels = children(child(document.resource, 'meta'), 'security').flatMap((label) => text(label, 'code') ?? []);
  if ([...codes, ...labels].some((code) => code === 'R' || code === 'V')) {
    findings.check('restricted', 'The sender has marked this letter as restricted.', `${document.path}.${name}`);
  }
}

export function checkRegistration(patient: Located | undefined, { practice, findings }: Reading): void {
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
    findings.refuse('The replacement does not say which document it replaces.', path, { itk3: '20014' });
  } else if (new Set(targets.map((target) => target?.value)).size > 1) {
    findings.refuse('A document can replace only one other. Withdraw the rest.', path, { itk3: '20014' });
  }
  return targets[0];
}
