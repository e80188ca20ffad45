import { choiceKey, isElement, valuesOf, type Json } from '@gpdocs/fhir';
import type { Node } from '../node';
import type { Run } from '../run';
import { choiceValue, type Expected } from './element-rules';
import { ProfileElement } from './profile';
import { candidates } from './types';

// A discriminator's path is followed twice: through the resource to its values, and through a slice to its rules.

export type Step =
  | { kind: 'child'; name: string }
  | { kind: 'extension'; url: string }
  | { kind: 'type'; name: string }
  | { kind: 'resolve' };

const STEP = /(?:resolve|extension|ofType|as)\((?:'[^']*'|"[^"]*"|[\w.\s])*\)|[\w$]+(?:\[x])?/g;

/** Undefined for a path that goes beyond the part of FHIRPath which FHIR allows in a discriminator. */
export function parsePath(path: string): Step[] | undefined {
  const dotted = path.replace(/\s+as\s+([\w.]+)/g, '.as($1)');
  if (!/^\(*[.)\s]*$/.test(dotted.trim().replace(STEP, '.'))) return undefined;
  const parts = dotted.match(STEP) ?? [];
  return parts.flatMap((part): Step[] => {
    const [, call, argument = ''] = /^(\w+)\(\s*['"]?(.*?)['"]?\s*\)$/.exec(part) ?? [];
    if (call === 'resolve') return [{ kind: 'resolve' }];
    if (call === 'extension') return [{ kind: 'extension', url: argument }];
    if (call === 'ofType' || call === 'as') return [{ kind: 'type', name: argument.replace('FHIR.', '') }];
    return part === '$this' ? [] : [{ kind: 'child', name: part.replace('[x]', '') }];
  });
}

export function nodesAt(start: Node, steps: Step[], { resolver }: Run): Node[] {
  const follow = (node: Node, step: Step): Node[] => {
    switch (step.kind) {
      case 'child':
        return node.children.filter(({ name, property }) => name === step.name || property?.key === step.name);
      case 'extension':
        return node.all('extension').filter((extension) => extension.text('url') === step.url);
      case 'type':
        return node.is(step.name) ? [node] : [];
      case 'resolve': {
        const target = resolver.target(node);
        return target ? [target] : [];
      }
    }
  };
  return steps.reduce((nodes, step) => nodes.flatMap((node) => follow(node, step)), [start]);
}

/** The elements that speak of what lies at the end of a path within a slice. */
export function elementsAt(start: ProfileElement, steps: Step[], run: Run): ProfileElement[] {
  // STU3 profiles write reference.resolve(), though it is the Reference that names the targets.
  const path = steps.filter(
    (step, index) => !(step.kind === 'child' && step.name === 'reference' && steps[index + 1]?.kind === 'resolve'),
  );
  return path.reduce((elements, step) => elements.flatMap((element) => follow(element, step, run)), [start]);
}

/** Whether a path leads through a profile that is not loaded, which may well say what tells the slice. */
export function meetsUnloadedProfile(start: ProfileElement, steps: Step[], run: Run): boolean {
  return [...steps, undefined].some((next, depth) =>
    elementsAt(start, steps.slice(0, depth), run).some((element) => {
      const urls = element.rules.types.flatMap((type) =>
        next?.kind === 'resolve' ? type.targetProfiles : type.profiles,
      );
      return candidates(urls, element, run).some(({ root }) => !root);
    }),
  );
}

function follow(element: ProfileElement, step: Step, run: Run): ProfileElement[] {
  const { types, expected } = element.rules;
  const rootsOf = (urls: string[]): ProfileElement[] =>
    candidates(urls, element, run).flatMap(({ root }) => root ?? []);
  if (step.kind === 'resolve') return rootsOf(types.flatMap(({ targetProfiles }) => targetProfiles));
  if (step.kind === 'type') {
    const slices = [...element.slices.values()].filter(({ rules }) =>
      rules.types.some(({ code }) => code === step.name),
    );
    return [element, ...slices];
  }

  const profiles = types.flatMap((type) => type.profiles);
  const owners = [element, ...rootsOf(profiles)];
  if (step.kind === 'extension') {
    const slices = owners.flatMap((owner) => [...(owner.children.get('extension')?.slices.values() ?? [])]);
    const urlOf = (slice: ProfileElement): ProfileElement[] => follow(slice, { kind: 'child', name: 'url' }, run);
    return slices.filter((slice) => urlOf(slice).some(({ rules }) => rules.expected?.value === step.url));
  }
  if (step.name === 'url' && types[0]?.code === 'Extension' && profiles[0] !== undefined) {
    return [new ProfileElement({ fixedUri: profiles[0].split('|')[0] })];
  }
  return [...owners.flatMap((owner) => childrenNamed(owner, step.name)), ...partsOf(expected, step.name)];
}

/** A child, with those of its slices that must be there or that stand for one of its types. */
function childrenNamed(owner: ProfileElement, name: string): ProfileElement[] {
  const element = owner.children.get(name);
  if (!element) return [...owner.children.values()].flatMap(({ slices }) => slices.get(name) ?? []);
  const telling = [...element.slices].filter(
    ([sliceName, { rules }]) => rules.min > 0 || sliceName === choiceKey(name, rules.types[0]?.code ?? '?'),
  );
  return [element, ...telling.map(([, slice]) => slice)];
}

/** A fixed value or a pattern also fixes each of its parts. */
function partsOf(expected: Expected | undefined, name: string): ProfileElement[] {
  if (!expected || !isElement(expected.value)) return [];
  const typed = choiceValue(expected.value, name);
  const values: Json[] = typed === undefined ? valuesOf(expected.value, name) : [typed];
  return values.map((value) => new ProfileElement({ min: 1, [expected.exact ? 'fixedPart' : 'patternPart']: value }));
}
