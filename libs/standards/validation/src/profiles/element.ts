import { text } from '@gpdocs/fhir';
import { checkProfileInvariant } from '../invariants/invariants';

import type { Node } from '../node';
import { boundValueSet, checkBinding } from '../rules/bindings';
import { checkCount } from './cardinality';
import { checkLimits } from './limits';
import { checkNarrativeControls } from './narrative-controls';
import type { ProfileElement } from './profile';
import type { Scope } from './scope';
import { sortIntoSlices } from './slicing';
import { checkType } from './types';
import { checkExpected } from './values';

/** Holds a node, and all within it, to an element of a profile. */
export function checkElement(node: Node, element: ProfileElement, scope: Scope): void {
  const { run, report, source } = scope;
  const { expected, bindings, constraints, uncheckable } = element.rules;
  if (!checkType(node, element, scope)) return;
  if (expected) checkExpected(node, expected, source, report);
  checkLimits(node, element, scope);
  for (const binding of bindings)
    checkBinding(node, { ...binding, valueSet: boundValueSet(node, binding) }, run, report);
  for (const rule of uncheckable) report.unchecked(node, `In ${source}, ${rule}.`);
  // On an element that holds a resource, such as Bundle.entry.resource, %resource is still the outer one.
  const inner = node.parent && text(element.definition, 'path')?.includes('.') ? node.parent : node;
  for (const constraint of constraints) checkProfileInvariant(node, inner.resource, constraint, scope);
  if (node.type.name === 'Narrative') checkNarrativeControls(node, element.definition, scope);

  for (const [name, rules] of element.children) {
    if (node.type.kind === 'primitive' && name === 'value') checkPrimitiveValue(node, rules, scope);
    else checkMembers(node, name, node.all(name), rules, scope);
  }
}

function checkMembers(
  parent: Node,
  name: string,
  members: readonly Node[],
  element: ProfileElement,
  scope: Scope,
): void {
  checkCount(parent, name, members, element, scope);
  for (const member of members) checkElement(member, element, scope);
  checkSlices(parent, name, members, element, element, scope);
}

function checkSlices(
  parent: Node,
  name: string,
  members: readonly Node[],
  element: ProfileElement,
  top: ProfileElement,
  scope: Scope,
): void {
  // A closed slicing with no slices allows nothing. On a choice, it only repeats the list of types.
  const isShut = element.rules.slicing?.rules === 'closed' && element === top && !members[0]?.property?.element.choice;
  if (element.slices.size === 0 && !isShut) return;
  const slicing = element.rules.slicing ?? (top.rules.slicing && { ...top.rules.slicing, rules: 'open' });
  for (const sorted of sortIntoSlices(parent, name, members, element, slicing, scope)) {
    const { slice, members: matched, doubtful } = sorted;
    if (doubtful.length === 0 || matched.length >= slice.rules.min) {
      checkCount(parent, name, matched, slice, scope, sorted.name);
    }
    for (const member of matched) checkElement(member, slice, scope);
    if (doubtful.length === 0) checkSlices(parent, name, matched, slice, top, scope);
  }
}

/** A profile may speak of a primitive's value as if it were a child. */
function checkPrimitiveValue(node: Node, element: ProfileElement, scope: Scope): void {
  const { min, max, expected } = element.rules;
  if (node.value === undefined ? min > 0 : max === 0) {
    const change = min > 0 ? `Give ${node.name} a value` : `Remove the value of ${node.name}`;
    scope.report.error(node, 'value', `${change}, as ${scope.source} requires.`);
  }
  if (expected) checkExpected(node, expected, scope.source, scope.report);
  checkLimits(node, element, scope);
}
