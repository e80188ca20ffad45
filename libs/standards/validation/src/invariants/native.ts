import type { Node } from '../node';
import { narrativeOf } from '../rules/xhtml';
import type { Run } from '../run';
import { convertUnits } from './engine';

type Holds = (node: Node, run: Run) => boolean;

const UCUM = 'http://unitsofmeasure.org';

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

/** As FHIRPath, this compares every component's codings with every one of the Observation's. */
function hasNoComponentOfOwnCode(observation: Node, { parsed }: Run): boolean {
  if (!observation.has('value') || !observation.has('component')) return true;
  const parts = parsed.version === 'R4' ? ['system', 'code', 'version', 'display'] : ['system', 'code'];
  const codings = (owner: Node): string[] =>
    (owner.child('code')?.all('coding') ?? []).map((coding) => JSON.stringify(parts.map((part) => coding.text(part))));
  const own = new Set(codings(observation));
  return !observation
    .all('component')
    .flatMap(codings)
    .some((coding) => own.has(coding));
}

/** The library compares only UCUM quantities, but any two in the same unit have an order. */
function lowIsNotAboveHigh(range: Node): boolean {
  const [low, high] = [range.child('low'), range.child('high')];
  const [least, most] = [low, high].map((end) => end?.child('value')?.value);
  const [from = '', to = ''] = [low, high].map((end) => end?.text('code') ?? end?.text('unit'));
  if (typeof least !== 'number' || typeof most !== 'number') return true;
  const convertible = from === to || [low, high].every((end) => end?.text('system') === UCUM && end.has('code'));
  return !convertible || (convertUnits(least, from, to) ?? most) <= most;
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
  'obs-6': (observation) => !observation.has('dataAbsentReason') || !observation.has('value'),
  'obs-7': hasNoComponentOfOwnCode,
  'org-1': (organization) => organization.has('identifier') || organization.has('name'),
  'org-2': notForHome,
  'org-3': notForHome,
  'pat-1': (contact) => ['name', 'telecom', 'address', 'organization'].some((name) => contact.has(name)),
  'per-1': startsBeforeEnd,
  'qty-3': (quantity) => !quantity.has('code') || quantity.has('system'),
  'ref-1': (node, { resolver }) => !node.text('reference')?.startsWith('#') || resolver.target(node) !== undefined,
  'rng-2': lowIsNotAboveHigh,
  'sqty-1': (quantity) => !quantity.has('comparator'),
  // The narrative's own rule names each fault.
  'txt-1': () => true,
  'txt-2': (div) => narrativeOf(div).hasContent,
};
