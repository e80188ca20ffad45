import type { Node } from '../node';
import { isMember } from '../rules/bindings';
import { targetType } from '../rules/references';
import type { Run } from '../run';
import { anyOf, type Verdict } from '../terminology/terminology';
import { trial } from './conformance';
import { elementsAt, nodesAt, parsePath, type Step } from './discriminator-path';
import type { ProfileElement } from './profile';
import { candidates, hasType, type Candidate } from './types';
import { meets } from './values';

/** Whether a node belongs to a slice; undefined where that needs something that is not loaded. */
export type Test = (node: Node) => Verdict;

/** Gives no test where the slice says nothing at that path. */
type Discriminator = (slice: ProfileElement, steps: Step[], run: Run) => Test | undefined;

const byValue: Discriminator = (slice, steps, run) => {
  const elements = elementsAt(slice, steps, run);
  const own = [
    ...elements,
    ...elements.flatMap((element) => typeProfiles(element, run).flatMap(({ root }) => root ?? [])),
  ];
  const values = own.flatMap(({ rules }) => rules.expected ?? []);
  if (values.length > 0) {
    // Several target profiles are alternatives; several required slices must all be there.
    const quantifier = steps.some(({ kind }) => kind === 'resolve') ? 'some' : 'every';
    return (node) => {
      const found = nodesAt(node, steps, run);
      return values[quantifier]((value) => found.some((each) => meets(each, value)));
    };
  }
  const valueSet = own.flatMap(({ rules }) => rules.bindings).find(({ strength }) => strength === 'required')?.valueSet;
  if (valueSet !== undefined)
    return (node) => anyOf(nodesAt(node, steps, run).map((each) => isMember(each, valueSet, run)));
  if (elements.some(({ rules }) => rules.max === 0)) return (node) => nodesAt(node, steps, run).length === 0;
  // The value is fixed piece by piece, further down.
  const detailed = own.filter(({ children }) => children.size > 0);
  if (detailed.length === 0) return undefined;
  return (node) =>
    nodesAt(node, steps, run).some((each) => detailed.every((element) => trial(each, element, '', run).valid));
};

const byExistence: Discriminator = (slice, steps, run) => {
  const rules = elementsAt(slice, steps, run).map((element) => element.rules);
  const wanted = rules.some(({ min }) => min > 0);
  if (!wanted && !rules.some(({ max }) => max === 0)) return undefined;
  return (node) => nodesAt(node, steps, run).length > 0 === wanted;
};

const byType: Discriminator = (slice, steps, run) => {
  const { path, elements, targets } = endOf(slice, steps, run);
  if (targets.length > 0) {
    return (node) =>
      anyOf(
        nodesAt(node, path, run).flatMap((reference) => {
          const lineage = run.definitions.model.type(targetType(reference, run) ?? '')?.lineage ?? [];
          return targets.map(({ type }) => (type === undefined ? undefined : lineage.includes(type)));
        }),
      );
  }
  const codes = elements
    .findLast(({ rules }) => rules.types.length > 0)
    ?.rules.types.flatMap(({ code, profiles }) =>
      code === 'Resource' && profiles.length > 0 ? profiles.map((url) => run.definitions.profile(url)?.type) : code,
    );
  if (!codes) return undefined;
  return (node) =>
    anyOf(
      nodesAt(node, path, run).flatMap((each) =>
        codes.map((code) => (code === undefined ? code : hasType(each, code))),
      ),
    );
};

const byProfile: Discriminator = (slice, steps, run) => {
  const { path, elements, targets } = endOf(slice, steps, run);
  const profiles = targets.length > 0 ? targets : elements.flatMap((element) => typeProfiles(element, run));
  if (profiles.length === 0) return byType(slice, steps, run);
  const full: Step[] = targets.length > 0 ? [...path, { kind: 'resolve' }] : path;
  const conforms = (node: Node, { url, type, root }: Candidate): Verdict =>
    root && node.is(type ?? '') && trial(node, root, url, run).valid;
  return (node) =>
    anyOf(nodesAt(node, full, run).flatMap((each) => profiles.map((profile) => conforms(each, profile))));
};

function typeProfiles(element: ProfileElement, run: Run): Candidate[] {
  return candidates(
    element.rules.types.flatMap(({ profiles }) => profiles),
    element,
    run,
  );
}

/** The end of a path, short of any last `resolve()`, with the profiles that a reference there may lead to. */
function endOf(
  slice: ProfileElement,
  steps: Step[],
  run: Run,
): { path: Step[]; elements: ProfileElement[]; targets: Candidate[] } {
  const resolves = steps.at(-1)?.kind === 'resolve';
  let path = resolves ? steps.slice(0, -1) : steps;
  const last = path.at(-1);
  const isReference = (element: ProfileElement): boolean =>
    element.rules.types.some(({ code }) => code === 'Reference');
  // STU3 profiles reach a Reference's target through its `reference`.
  if (
    last?.kind === 'child' &&
    last.name === 'reference' &&
    elementsAt(slice, path.slice(0, -1), run).some(isReference)
  ) {
    path = path.slice(0, -1);
  }
  const elements = elementsAt(slice, path, run);
  const targets = elements.flatMap((element) =>
    candidates(
      element.rules.types.flatMap(({ targetProfiles }) => targetProfiles),
      element,
      run,
    ),
  );
  return { path, elements, targets };
}

const DISCRIMINATORS: Record<string, Discriminator | undefined> = {
  value: byValue,
  pattern: byValue,
  exists: byExistence,
  type: byType,
  profile: byProfile,
};

export function discriminatorTest(slice: ProfileElement, type: string, path: string, run: Run): Test | undefined {
  return DISCRIMINATORS[type]?.(slice, parsePath(path), run);
}
