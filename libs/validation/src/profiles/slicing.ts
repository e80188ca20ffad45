import { memo } from '../memo';
import type { Node } from '../node';
import { oneOf } from '../report';
import type { Run } from '../run';
import { allOf } from '../terminology/terminology';
import { trial } from './conformance';
import { discriminatorTest, type Test } from './discriminators';
import type { Slicing } from './element-rules';
import type { ProfileElement } from './profile';
import type { Scope } from './scope';
import { hasType } from './types';

export type Sorted = [name: string, slice: ProfileElement, members: Node[]];

const testsIn = memo((_run: Run) => new Map<ProfileElement, Test>());

/** Gives each slice its members. A slice whose members cannot be told offline is left out, with a warning. */
export function sortIntoSlices(
  parent: Node,
  name: string,
  members: readonly Node[],
  element: ProfileElement,
  slicing: Slicing | undefined,
  scope: Scope,
): Sorted[] {
  const { report, source, run } = scope;
  const sorted = [...element.slices].map(([sliceName, slice]): Sorted => [sliceName, slice, []]);
  const doubtful = new Set<Sorted>();
  const because = `, as ${source} requires.`;
  let furthest = -1;
  let stray = false;

  for (const member of members) {
    const verdicts = sorted.map(([sliceName, slice]) =>
      testFor(sliceName, slice, member, element, slicing, run)(member),
    );
    const index = verdicts.indexOf(true);
    const matches = sorted.filter((_, at) => verdicts[at]);
    if (index < 0 && verdicts.includes(undefined)) {
      sorted.forEach((each, at) => verdicts[at] === undefined && doubtful.add(each));
      continue;
    }
    if (index < 0) {
      stray = true;
      if (slicing?.rules !== 'closed') continue;
      const names = oneOf(sorted.map(([sliceName]) => sliceName));
      report.error(member, 'structure', `Remove this ${name}, or make it fit the slice ${names}${because}`);
      continue;
    }
    matches[0]?.[2].push(member);
    if (matches.length > 1 && slicing?.discriminators.length) {
      const names = oneOf(matches.map(([sliceName]) => sliceName));
      report.error(member, 'structure', `Make this ${name} fit only one of the slices ${names}${because}`);
    }
    if (slicing?.ordered && index < furthest) {
      report.error(member, 'structure', `Move this ${name} before the slice ${sorted[furthest]?.[0]}${because}`);
    } else if (slicing?.rules === 'openAtEnd' && stray) {
      report.error(member, 'structure', `Move this ${name} before those that fit no slice${because}`);
    }
    furthest = Math.max(furthest, index);
  }

  for (const [sliceName] of doubtful) {
    const text = `The slice ${sliceName} of ${source} was not checked, as it needs definitions that are not loaded.`;
    report.warning(parent, 'not-supported', text, { member: name });
  }
  return sorted.filter((each) => !doubtful.has(each) || each[2].length >= each[1].rules.min);
}

function testFor(
  name: string,
  slice: ProfileElement,
  member: Node,
  whole: ProfileElement,
  slicing: Slicing | undefined,
  run: Run,
): Test {
  const known = testsIn(run);
  const test = known.get(slice) ?? buildTest(name, slice, member, whole, slicing, run);
  known.set(slice, test);
  return test;
}

function buildTest(
  name: string,
  slice: ProfileElement,
  member: Node,
  whole: ProfileElement,
  slicing: Slicing | undefined,
  run: Run,
): Test {
  if (member.property?.element.choice) return (node) => slice.rules.types.some(({ code }) => hasType(node, code));
  const isExtension = member.type.name === 'Extension';
  // Old profiles give a name to an element that they do not slice.
  if (!slicing && !isExtension && whole.slices.size === 1) return () => true;

  const declared = slicing?.discriminators ?? [];
  const discriminators = isExtension && declared.length === 0 ? [{ type: 'value', path: 'url' }] : declared;
  const tests = discriminators.flatMap(({ type, path }) => discriminatorTest(slice, type, path, run) ?? []);
  if (tests.length > 0) return (node) => allOf(tests.map((test) => test(node)));
  if (isExtension) return (node) => node.text('url') === name;
  return (node) => trial(node, slice, '', run).valid;
}
