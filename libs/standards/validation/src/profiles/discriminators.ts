import type { Binding } from '../definitions/element-definition';
import type { Node } from '../node';
import { boundValueSet, isMember } from '../rules/bindings';
import { targetType } from '../rules/references';
import type { Run } from '../run';
import { allOf, anyOf, type Verdict } from '../terminology/terminology';
import { trial } from './conformance';
import { elementsAt, meetsUnloadedProfile, nodesAt, parsePath, type Step } from './discriminator-path';
import type { ProfileElement } from './profile';
import { candidates, hasType, type Candidate } from './types';
import { meets } from './values';

/** Whether a node belongs to a slice; undefined where that needs something that is not loaded. */
export type Test = (node: Node) => Verdict;

/** Gives no test where the slice says nothing at that path. */
type Discriminator = (slice: ProfileElement, steps: Step[], run: Run) => Test | undefined;

const byValue: Discriminator = (slice, steps, run) => {
  const own = withTypeProfiles(elementsAt(slice, steps, run), run);
  const values = own
    .flatMap(({ rules }) => rules.expected ?? [])
    .map(
      (value): Test =>
        (node) =>
          meets(node, value),
    );
  const bindings = own
    .flatMap(({ rules }) => (rules.expected ? [] : rules.bindings))
    .filter(({ strength }) => strength === 'required')
    .map((binding) => inValueSet(binding, run));
  // Several target profiles are alternatives; several required slices must all be there.
  const alternatives = steps.some(({ kind }) => kind === 'resolve');
  const demands = alternatives || values.length === 0 ? [...values, ...bindings] : values;
  if (demands.length > 0) {
    return (node) => {
      const found = nodesAt(node, steps, run);
      return (alternatives ? anyOf : allOf)(demands.map((demand) => anyOf(found.map(demand))));
    };
  }
  if (isForbidden(slice, steps, run)) return (node) => nodesAt(node, steps, run).length === 0;
  // The value is fixed or bound piece by piece, further down.
  const detailed = own.filter(({ children }) => children.size > 0);
  if (detailed.length === 0) return undefined;
  const parts = detailed.flatMap((element) => partsTest(element, run) ?? []);
  const fits: Test = (each) =>
    parts.length > 0
      ? allOf(parts.map((test) => test(each)))
      : detailed.every((one) => trial(each, one, '', run).valid);
  return (node) => anyOf(nodesAt(node, steps, run).map(fits));
};

/** Only what is fixed or bound within an element counts, so that a fault in the rest does not take it out of its slice. */
function partsTest(element: ProfileElement, run: Run): Test | undefined {
  const parts = [...element.children].flatMap(([name, child]) =>
    [child, ...[...child.slices.values()].filter(({ rules }) => rules.min > 0)].flatMap((part) => {
      const { expected, bindings, min } = part.rules;
      const binding = bindings.find(({ strength }) => strength === 'required');
      const test: Test | undefined = expected
        ? (node) => meets(node, expected)
        : binding
          ? inValueSet(binding, run)
          : partsTest(part, run);
      return test ? [{ name, min, test }] : [];
    }),
  );
  if (parts.length === 0) return undefined;
  return (node) => {
    const telling = parts.filter(({ name, min }) => min > 0 || node.has(name));
    return telling.length > 0 && allOf(telling.map(({ name, test }) => anyOf(node.all(name).map(test))));
  };
}

const byExistence: Discriminator = (slice, steps, run) => {
  const wanted = elementsAt(slice, steps, run).some(({ rules }) => rules.min > 0);
  if (!wanted && !isForbidden(slice, steps, run)) return undefined;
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

/** A code that its own system lacks is a fault in any slice, so one that cannot be looked up is taken at its word. */
function inValueSet(binding: Binding, run: Run): Test {
  return (node) => {
    const valueSet = boundValueSet(node, binding);
    return valueSet === undefined ? undefined : isMember(node, valueSet, run, true);
  };
}

/** Whether a slice rules out what lies at the end of a path, or anything on the way there. */
function isForbidden(slice: ProfileElement, steps: Step[], run: Run): boolean {
  return steps.some((_, depth) => elementsAt(slice, steps.slice(0, depth + 1), run)[0]?.rules.max === 0);
}

function withTypeProfiles(elements: ProfileElement[], run: Run): ProfileElement[] {
  return [...elements, ...elements.flatMap((element) => typeProfiles(element, run).flatMap(({ root }) => root ?? []))];
}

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

const CANNOT_TELL: Test = () => undefined;

export function discriminatorTest(slice: ProfileElement, type: string, path: string, run: Run): Test | undefined {
  const steps = parsePath(path);
  const discriminator = Object.hasOwn(DISCRIMINATORS, type) ? DISCRIMINATORS[type] : undefined;
  if (!steps || !discriminator) return CANNOT_TELL;
  return discriminator(slice, steps, run) ?? (meetsUnloadedProfile(slice, steps, run) ? CANNOT_TELL : undefined);
}

/**
 * For a slice that says nothing at its discriminator's path. Profiles bind a CodeableConcept and then discriminate on
 * its `coding.code`, so the nearest required binding on the way there tells the slice.
 */
export function outerBindingTest(slice: ProfileElement, path: string, run: Run): Test | undefined {
  const steps = parsePath(path) ?? [];
  for (let depth = steps.length - 1; depth >= 0; depth--) {
    const outer = steps.slice(0, depth);
    const bindings = withTypeProfiles(elementsAt(slice, outer, run), run).flatMap(({ rules }) => rules.bindings);
    if (bindings.some(({ strength }) => strength === 'required')) return byValue(slice, outer, run);
  }
  return undefined;
}

/** FHIR lets only a required binding tell a slice. Where a slice has nothing else, a weaker one shows what was meant. */
export function weakBindingTest(slice: ProfileElement, path: string, run: Run): Test | undefined {
  const steps = parsePath(path) ?? [];
  const [binding] = elementsAt(slice, steps, run).flatMap(({ rules }) => rules.bindings);
  if (binding?.valueSet === undefined) return undefined;
  const isOwn = (node: Node): boolean => boundValueSet(node, { strength: 'example' }) !== binding.valueSet;
  return (node) =>
    anyOf(nodesAt(node, steps, run).map((each) => (isOwn(each) ? inValueSet(binding, run)(each) : undefined)));
}

/** Whether a discriminator needs the target of a reference that leads outside the input. */
export function needsAbsentTarget(node: Node, type: string, path: string, run: Run): boolean {
  const steps = parsePath(path) ?? [];
  const at = steps.findIndex(({ kind }) => kind === 'resolve');
  if (at < 0 && type !== 'profile' && type !== 'type') return false;
  return nodesAt(node, at < 0 ? steps : steps.slice(0, at), run).some((each) => {
    if (each.type.name !== 'Reference' || run.resolver.target(each)) return false;
    return type !== 'type' || targetType(each, run) === undefined;
  });
}
