import { children, CORE_STRUCTURES, isElement, texts, valuesOf } from '@gpdocs/fhir';
import type { TypeRule } from '../definitions/element-definition';
import type { Node } from '../node';
import { oneOf } from '../report';
import { targetType } from '../rules/references';
import type { Run } from '../run';
import { trial, warnNotLoaded } from './conformance';
import { extensionValue } from './element-rules';
import type { ProfileElement } from './profile';
import type { Scope } from './scope';

/** A profile that an element names for its type or its target. */
export interface Candidate {
  url: string;
  /** Both are absent if the profile is not loaded. */
  type?: string;
  root?: ProfileElement;
}

export function candidates(urls: string[], element: ProfileElement, { definitions }: Run): Candidate[] {
  return urls.map((url) => {
    const profile = definitions.profile(url);
    const id = profileElementId(element, url);
    if (id === undefined) return { url, type: profile?.type, root: profile?.root };
    const root = profile?.root.at(id);
    return { url, type: root && 'Element', root };
  });
}

/** A backbone element takes its rules from one element of another profile. */
function profileElementId({ definition }: ProfileElement, url: string): string | undefined {
  for (const type of children(definition, 'type')) {
    const extras = valuesOf(type, '_profile')[texts(type, 'profile').indexOf(url)];
    const id = isElement(extras) ? extensionValue(extras, 'elementdefinition-profile-element') : undefined;
    if (typeof id === 'string') return id;
  }
  return undefined;
}

export function hasType(node: Node, code: string): boolean {
  return node.property?.element.choice ? node.type.name === code : node.is(code);
}

/** Checks a node's type and what the profile demands of that type. False if the type is not allowed at all. */
export function checkType(node: Node, element: ProfileElement, scope: Scope): boolean {
  const { types } = element.rules;
  const open = node.property?.element.choice || node.type.kind === 'resource';
  if (types.length === 0) return true;
  const rule =
    types.find(({ code }) => code === node.type.name) ??
    (open ? types.find(({ code }) => hasType(node, code)) : types[0]);
  if (!rule) {
    const allowed = oneOf(types.map(({ code }) => code));
    scope.report.error(node, 'structure', `Give ${node.name} as ${allowed}, as ${scope.source} requires.`);
    return false;
  }
  // An extension is held to its own definition wherever it stands.
  if (node.type.name !== 'Extension' || !rule.profiles.includes(node.text('url') ?? '')) {
    checkAgainstAny(node, node, candidates(rule.profiles, element, scope.run), scope);
  }
  if (node.type.name === 'Reference') checkTarget(node, rule, element, scope);
  return true;
}

function checkTarget(reference: Node, rule: TypeRule, element: ProfileElement, scope: Scope): void {
  const { run, report, source } = scope;
  const target = run.resolver.target(reference);
  const url = reference.text('reference');
  if (url !== undefined && rule.aggregation.length > 0) {
    const modes = url.startsWith('#')
      ? ['contained']
      : target || !reference.rootResource.parent
        ? ['referenced', 'bundled']
        : ['referenced'];
    if (!modes.some((mode) => rule.aggregation.includes(mode))) {
      report.error(
        reference,
        'structure',
        `Make the target of this reference ${oneOf(rule.aggregation)}, as ${source} requires.`,
      );
    }
  }

  const allowed = candidates(rule.targetProfiles, element, run);
  const typeName = targetType(reference, run);
  if (allowed.length === 0 || typeName === undefined) return;
  const lineage = run.definitions.model.type(typeName)?.lineage ?? [];
  if (allowed.every(({ type }) => type !== undefined && !lineage.includes(type))) {
    const names = oneOf([...new Set(allowed.flatMap(({ type }) => type ?? []))]);
    report.error(reference, 'value', `Refer to ${names} here, not ${typeName}, as ${source} requires.`, { found: url });
  } else if (target) {
    checkAgainstAny(target, reference, allowed, scope);
  } else if (!allowed.some(({ url }) => lineage.some((name) => url === CORE_STRUCTURES + name))) {
    const names = oneOf(allowed.map(({ url }) => url));
    report.unchecked(reference, `The target of a reference was not checked against ${names}, as it is not here.`);
  }
}

/** With one profile to meet, its own findings say most. With several, no one set of them is the right one. */
function checkAgainstAny(node: Node, at: Node, all: Candidate[], { run, report, source }: Scope): void {
  if (all.length === 0) return;
  const tried = all.flatMap(({ url, type, root }) =>
    root && type && node.is(type) ? trial(node, root, url, run) : [],
  );
  const passed = tried.find(({ valid }) => valid);
  if (passed) return report.include(passed);
  const missing = all.find(({ root }) => !root);
  if (missing) return warnNotLoaded(missing.url, at, report);
  if (tried.length === 1 && tried[0]) return report.include(tried[0]);
  const what = node === at ? node.name : 'the target of this reference';
  report.error(at, 'structure', `Make ${what} conform to ${oneOf(all.map(({ url }) => url))}, as ${source} requires.`);
}
