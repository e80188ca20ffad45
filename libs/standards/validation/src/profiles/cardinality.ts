import type { Node } from '../node';
import type { ProfileElement } from './profile';
import type { Scope } from './scope';

export function checkCount(
  parent: Node,
  name: string,
  members: readonly Node[],
  element: ProfileElement,
  { report, source }: Scope,
  slice?: string,
): void {
  const { min, max, types } = element.rules;
  if (members.length >= min && members.length <= max) return;
  const base = parent.type.elements.find((each) => each.name === name);
  const profile = name.endsWith('xtension') ? types[0]?.profiles[0] : undefined;
  const what = slice === undefined ? name : `${name} (${profile ?? `the slice ${slice}`})`;
  // What the base definitions also forbid has been reported already.
  if (slice === undefined && base && (members.length < base.min || members.length > base.max)) return;

  const surplus = members[max];
  if (surplus) {
    const change = max === 0 ? `Remove ${what}` : `Keep at most ${max} ${what}`;
    report.error(surplus, 'structure', `${change}, as ${source} requires.`);
  } else {
    const change = min === 1 ? `Add ${what}` : `Give at least ${min} ${what}`;
    report.error(parent, 'required', `${change}, as ${source} requires.`, { member: name });
  }
}
