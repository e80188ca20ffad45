import { CORE_STRUCTURES } from '@gpdocs/fhir';
import type { Node } from '../node';
import { oneOf } from '../report';
import { entryOf, isAbsolute, restfulUrl } from '../resolver';
import type { Run } from '../run';

/** Bundles that are read on their own, so that a reference must leave no doubt. */
const SELF_CONTAINED = new Set(['document', 'message', 'transaction']);

export const NOT_IN_BUNDLE =
  'Add the resource that this refers to, or correct the reference: no entry has it as its fullUrl.';

/** The type of resource that a Reference leads to, or failing that says it leads to. */
export function targetType(reference: Node, { resolver, definitions }: Run): string | undefined {
  const url = reference.text('reference') ?? '';
  const claimed = restfulUrl(url)?.type ?? /^([A-Za-z]+)\?/.exec(url)?.[1] ?? declaredType(reference);
  return (resolver.target(reference)?.type ?? definitions.model.resource(claimed))?.name;
}

function declaredType(reference: Node): string | undefined {
  return reference.text('type')?.replace(CORE_STRUCTURES, '');
}

/** `targets` is empty where any type will do. */
export function checkReference(reference: Node, targets: readonly string[], run: Run): void {
  const { report } = run;
  const url = reference.child('reference');
  if (typeof url?.value === 'string' && url.value !== '') checkUrl(url, url.value, run);

  const declared = declaredType(reference);
  if (declared === undefined && targets.length === 0) return;
  const type = targetType(reference, run);
  const found = reference.text('reference');
  if (type !== undefined && declared !== undefined && type !== declared) {
    report.error(reference, 'value', `Make type agree with the reference, whose target is of type ${type}.`, { found });
  }
  if (type !== undefined && targets.length > 0 && !targets.includes(type)) {
    report.error(reference, 'value', `Refer to ${oneOf(targets)} here, not ${type}.`, { found });
  }
}

function checkUrl(node: Node, url: string, { report, resolver, submission }: Run): void {
  const query = url.indexOf('?');
  if (/\s/.test(query < 0 ? url : url.slice(0, query))) {
    return report.error(node, 'value', 'Remove the white space from this reference.');
  }
  const bundleType = entryOf(node)?.parent?.text('type') ?? '';
  const targets = resolver.matches(url, node);
  const matches = targets.length;
  const actual = targets[0]?.type.name;
  const implied = actual === undefined || isAbsolute(url) ? undefined : restfulUrl(url)?.type;
  if (implied !== undefined && implied !== actual) {
    report.error(node, 'value', `Correct the type in this reference: its target is of type ${actual}.`);
  }
  if (matches > 1 && !url.startsWith('#') && bundleType !== 'history') {
    const severity = SELF_CONTAINED.has(bundleType) ? 'error' : 'warning';
    report.raise(severity, node, 'duplicate', 'Make this reference lead to one entry: several in the Bundle match it.');
  } else if (matches === 0 && bundleType !== '' && /^urn:(uuid|oid):/.test(url)) {
    // In a message that is being filed, it means that part of the letter has been left out.
    const severity = bundleType === 'transaction' || (bundleType === 'message' && submission) ? 'error' : 'warning';
    report.raise(severity, node, 'not-found', NOT_IN_BUNDLE);
  }
}

export function checkLocalCanonical(canonical: Node, { report, resolver }: Run): void {
  if (typeof canonical.value !== 'string' || !canonical.value.startsWith('#') || resolver.target(canonical)) return;
  report.error(canonical, 'not-found', 'Add the contained resource that this #id refers to, or correct it.');
}
