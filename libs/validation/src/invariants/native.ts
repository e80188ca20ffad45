import type { Node } from '../node';
import { narrativeOf } from '../rules/xhtml';
import type { Run } from '../run';

type Holds = (node: Node, run: Run) => boolean;

const isType = (bundle: Node, ...types: string[]): boolean => types.includes(bundle.text('type') ?? '');
const anyEntryHas = (bundle: Node, name: string): boolean => bundle.all('entry').some((entry) => entry.has(name));
const firstResource = (bundle: Node): string | undefined => bundle.child('entry')?.child('resource')?.type.name;
const noContained = (resource: Node, test: (contained: Node) => boolean | undefined): boolean =>
  !resource.children.some((node) => node.name === 'contained' && test(node));
const notForHome: Holds = (node) => node.text('use') !== 'home';

/** R4 demands the part in these types of Bundle, where STU3 only allows it. */
const entriesHave =
  (name: string, ...types: string[]): Holds =>
  (bundle, { parsed }) => {
    if (!isType(bundle, ...types)) return !anyEntryHas(bundle, name);
    return parsed.version === 'STU3' || bundle.all('entry').every((entry) => entry.has(name));
  };

function hasDistinctFullUrls(bundle: Node): boolean {
  const identities = bundle.all('entry').flatMap((entry) => {
    const fullUrl = entry.text('fullUrl');
    return fullUrl === undefined ? [] : `${fullUrl} ${entry.child('resource')?.child('meta')?.text('versionId')}`;
  });
  return isType(bundle, 'history') || new Set(identities).size === identities.length;
}

function localLinks(node: Node): string[] {
  if (node.type.name === 'xhtml') return narrativeOf(node).links;
  const isLink = node.is('uri') || node.property?.element.path === 'Reference.reference';
  return isLink && typeof node.value === 'string' && node.value.startsWith('#') ? [node.value] : [];
}

function usesAllContained(resource: Node): boolean {
  if (!resource.has('contained')) return true;
  const links = new Set(resource.descendants().flatMap(localLinks));
  return resource
    .all('contained')
    .every((inner) => links.has(`#${inner.text('id')}`) || inner.descendants().flatMap(localLinks).includes('#'));
}

/** A day and a time within it have no order, and the reference validator counts that as a fault. */
function startsBeforeEnd(period: Node): boolean {
  const [start, end] = [period.text('start'), period.text('end')];
  if (start === undefined || end === undefined || start === end) return true;
  if (start.length > 10 && end.length > 10) return !(Date.parse(start) > Date.parse(end));
  const shared = Math.min(start.length, end.length);
  return start.slice(0, shared) < end.slice(0, shared);
}

/** HL7's invariants that nearly every message meets with, by key. Their tests hold them to the published FHIRPath. */
export const NATIVE: Record<string, Holds | undefined> = {
  'att-1': (node) => !node.has('data') || node.has('contentType'),
  'bdl-1': (bundle) => !bundle.has('total') || isType(bundle, 'searchset', 'history'),
  'bdl-2': (bundle) => isType(bundle, 'searchset') || !anyEntryHas(bundle, 'search'),
  'bdl-3': entriesHave('request', 'batch', 'transaction', 'history'),
  'bdl-4': entriesHave('response', 'batch-response', 'transaction-response', 'history'),
  'bdl-5': (entry) => entry.has('resource') || entry.has('request') || entry.has('response'),
  'bdl-7': hasDistinctFullUrls,
  'bdl-8': (entry) => !entry.text('fullUrl')?.includes('/_history/'),
  'bdl-9': (bundle) =>
    !isType(bundle, 'document') || ['system', 'value'].every((name) => bundle.child('identifier')?.has(name)),
  'bdl-10': (bundle) => !isType(bundle, 'document') || bundle.text('timestamp') !== undefined,
  'bdl-11': (bundle) => !isType(bundle, 'document') || firstResource(bundle) === 'Composition',
  'bdl-12': (bundle) => !isType(bundle, 'message') || firstResource(bundle) === 'MessageHeader',
  'cmp-1': (section) => section.has('text') || section.has('entry') || section.has('section'),
  'cmp-2': (section) => !section.has('emptyReason') || !section.has('entry'),
  'cpt-2': (node) => !node.has('value') || node.has('system'),
  'dom-1': (resource) => noContained(resource, (inner) => inner.has('text')),
  'dom-2': (resource) => noContained(resource, (inner) => inner.has('contained')),
  'dom-3': usesAllContained,
  'dom-4': (resource) =>
    noContained(resource, (inner) => ['versionId', 'lastUpdated'].some((name) => inner.child('meta')?.has(name))),
  'dom-5': (resource) => noContained(resource, (inner) => inner.child('meta')?.has('security')),
  'ext-1': (extension) => extension.has('extension') !== extension.has('value'),
  'org-1': (organization) => organization.has('identifier') || organization.has('name'),
  'org-2': notForHome,
  'org-3': notForHome,
  'per-1': startsBeforeEnd,
  'qty-3': (quantity) => !quantity.has('code') || quantity.has('system'),
  'ref-1': (node, { resolver }) => !node.text('reference')?.startsWith('#') || resolver.target(node) !== undefined,
  'sqty-1': (quantity) => !quantity.has('comparator'),
  // The narrative's own rule names each fault.
  'txt-1': () => true,
  'txt-2': (div) => narrativeOf(div).hasContent,
};
