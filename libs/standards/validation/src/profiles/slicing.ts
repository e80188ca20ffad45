import type { Node } from '../node';
import { oneOf } from '../report';
import { needsAbsentTarget } from './discriminators';
import type { Slicing } from './element-rules';
import type { ProfileElement } from './profile';
import type { Scope } from './scope';
import { sliceTest } from './slice-test';

/** FHIR's name for the slice of whatever fits no other. */
const DEFAULT_SLICE = '@default';

export interface Sorted {
  name: string;
  slice: ProfileElement;
  members: Node[];
  /** Those that may be members, where that cannot be told offline. */
  doubtful: Node[];
}

/** Gives each slice its members, and warns of those that it cannot tell. */
export function sortIntoSlices(
  parent: Node,
  name: string,
  members: readonly Node[],
  whole: ProfileElement,
  slicing: Slicing | undefined,
  scope: Scope,
): Sorted[] {
  const { report, source, run } = scope;
  const sorted = [...whole.slices].map(([name, slice]): Sorted => ({ name, slice, members: [], doubtful: [] }));
  const [sample] = members;
  if (!sample) return sorted;
  const rest = sorted.find((each) => each.name === DEFAULT_SLICE);
  const told = sorted.filter((each) => each !== rest);
  const tests = told.map((each) => sliceTest(each.name, each.slice, { whole, slicing, sample }, run));
  const namesOf = (slices: Sorted[]): string => oneOf(slices.map((each) => each.name));
  const fault = (member: Node, change: string): void =>
    report.error(member, 'structure', `${change}, as ${source} requires.`);
  const warn = (text: string): void => report.warning(parent, 'not-supported', text, { member: name });
  const isClosed = slicing?.rules === 'closed' && !rest;
  let furthest = -1;
  let stray = false;

  for (const member of members) {
    const verdicts = tests.map(({ fits }) => fits(member));
    const index = verdicts.indexOf(true);
    const matches = told.filter((_, at) => verdicts[at]);
    const possible = told.filter((_, at) => verdicts[at] === undefined);
    if (index < 0 && possible.length > 0) {
      // Where the slicing is closed, it is either in its one possible slice or at fault.
      for (const each of possible) (isClosed && possible.length === 1 ? each.members : each.doubtful).push(member);
      rest?.doubtful.push(member);
      const cause = 'that needs a definition that is not loaded, or a discriminator that we cannot follow';
      warn(`Which ${name} is in the slice ${namesOf(possible)} of ${source} was not checked, as ${cause}.`);
    } else if (index < 0) {
      stray = true;
      rest?.members.push(member);
      if (slicing?.discriminators.some(({ type, path }) => needsAbsentTarget(member, type, path, run))) {
        warn(`The slices of ${name} in ${source} were not checked in full, as they need a resource that is not here.`);
      }
      if (isClosed)
        fault(member, `Remove this ${name}${told.length > 0 ? `, or make it fit the slice ${namesOf(told)}` : ''}`);
    } else {
      matches[0]?.members.push(member);
      if (matches.length > 1 && slicing?.discriminators.length) {
        fault(member, `Make this ${name} fit only one of the slices ${namesOf(matches)}`);
      }
      if (slicing?.ordered && index < furthest)
        fault(member, `Move this ${name} before the slice ${told[furthest]?.name}`);
      else if (slicing?.rules === 'openAtEnd' && stray)
        fault(member, `Move this ${name} before those that fit no slice`);
      furthest = Math.max(furthest, index);
    }
  }

  const guessed = told.filter((_, at) => tests[at]?.guessed);
  if (guessed.length > 0) {
    const cause = 'it has no fixed value, pattern or required binding at its discriminator';
    warn(`The slice ${namesOf(guessed)} of ${source} was not checked in full, as ${cause}.`);
  }
  return sorted.map(settleDoubts);
}

/** If a slice needs every node that may be in it to reach its minimum, they must all meet its rules. */
function settleDoubts(sorted: Sorted): Sorted {
  const { slice, members, doubtful } = sorted;
  if (members.length + doubtful.length > slice.rules.min) return sorted;
  return { ...sorted, members: [...members, ...doubtful], doubtful: [] };
}
