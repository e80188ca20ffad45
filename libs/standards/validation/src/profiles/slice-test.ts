import { memo } from '../memo';
import type { Node } from '../node';
import type { Run } from '../run';
import { allOf } from '../terminology/terminology';
import { trial } from './conformance';
import { discriminatorTest, outerBindingTest, weakBindingTest, type Test } from './discriminators';
import type { Slicing } from './element-rules';
import type { ProfileElement } from './profile';
import { hasType } from './types';

export interface SliceTest {
  fits: Test;
  /** The slice says nothing at its discriminators, so its members are a guess. */
  guessed?: boolean;
}

export interface SlicedElement {
  whole: ProfileElement;
  slicing: Slicing | undefined;
  /** Any member, for its type. */
  sample: Node;
}

const testsIn = memo((_run: Run) => new Map<ProfileElement, SliceTest>());

/** How to tell the members of one slice. */
export function sliceTest(name: string, slice: ProfileElement, sliced: SlicedElement, run: Run): SliceTest {
  const known = testsIn(run);
  const test = known.get(slice) ?? buildTest(name, slice, sliced, run);
  known.set(slice, test);
  return test;
}

function buildTest(
  name: string,
  slice: ProfileElement,
  { whole, slicing, sample }: SlicedElement,
  run: Run,
): SliceTest {
  const declared = slicing?.discriminators ?? [];
  const testsOf = (discriminators: typeof declared): Test[] =>
    discriminators.flatMap(
      ({ type, path }) =>
        discriminatorTest(slice, type, path, run) ??
        (isByValue({ type }) ? outerBindingTest(slice, path, run) : undefined) ??
        [],
    );
  if (sample.property?.element.choice) {
    const ofType: Test = (node) =>
      slice.rules.types.length === 0 || slice.rules.types.some(({ code }) => hasType(node, code));
    return { fits: all([ofType, ...testsOf(declared.filter(({ type }) => type !== 'type'))]) };
  }
  const isExtension = sample.type.name === 'Extension';
  // Old profiles give a name to an element that they do not slice.
  if (!slicing && !isExtension && whole.slices.size === 1) return { fits: () => true };

  const tests = testsOf(isExtension && declared.length === 0 ? [{ type: 'value', path: 'url' }] : declared);
  if (tests.length > 0) return { fits: all(tests) };
  if (isExtension) return { fits: (node) => node.text('url') === name };

  const paths = declared.filter(isByValue).map(({ path }) => path);
  const weak = paths.flatMap((path) => weakBindingTest(slice, path, run) ?? []);
  const meetsEveryRule: Test = (node) => trial(node, slice, '', run).valid;
  if (weak.length === 0) return { fits: meetsEveryRule, guessed: declared.length > 0 };
  return { fits: (node) => all(weak)(node) ?? meetsEveryRule(node), guessed: true };
}

const isByValue = ({ type }: { type: string }): boolean => type === 'value' || type === 'pattern';

function all(tests: Test[]): Test {
  return (node) => allOf(tests.map((test) => test(node)));
}
