import { identifiersInUrl } from '@gpdocs/fhir';
import { append } from '../memo';
import type { Node } from '../node';
import type { Run } from '../run';
import { linkedEntry } from './bundle-links';
import { NOT_IN_BUNDLE } from './references';
import { narrativeOf } from './xhtml';

/** The references whose targets a document or a message must carry. */
const MUST_RESOLVE = new Set([
  ...['subject', 'encounter', 'author', 'attester.party', 'custodian', 'event.detail'].map(
    (name) => `Composition.${name}`,
  ),
  ...['author', 'focus', 'entry'].map((name) => `Composition.section.${name}`),
  'MessageHeader.focus',
]);

/** A document or message holds what its first resource refers to, and nothing that is unconnected with it. */
export function checkGraph(bundle: Node, run: Run): void {
  const type = bundle.text('type');
  if (type !== 'document' && type !== 'message') return;
  const resources = bundle.all('entry').flatMap((entry) => entry.child('resource') ?? []);
  const [first] = resources;
  const leader = type === 'document' ? 'Composition' : 'MessageHeader';
  const stu3 = run.parsed.version === 'STU3';
  // Within a message, as in the NHS's own examples, the header's timestamp dates it.
  if (stu3 && type === 'document' && !bundle.parent && !bundle.child('meta')?.has('lastUpdated')) {
    run.report.raise(run.untidy, bundle, 'required', 'Add meta.lastUpdated: it is the date of an STU3 document.');
  }
  if (first?.type.name !== leader) {
    // R4 says this in an invariant.
    if (stu3) run.report.error(bundle, 'invariant', `Put the ${leader} first in a ${type} Bundle.`);
    return;
  }

  for (const node of first.descendants()) {
    if (node.resource !== first || !MUST_RESOLVE.has(node.property?.element.path ?? '')) continue;
    const url = node.child('reference');
    if (typeof url?.value !== 'string' || url.value.startsWith('#') || run.resolver.target(node)) continue;
    const foundById = run.resolver.entriesAt(url.value, bundle).length === 1;
    run.report.raise(foundById || namesParty(node, url.value) ? run.untidy : 'error', url, 'not-found', NOT_IN_BUNDLE);
  }

  const stylesheets = bundle.all('link').flatMap((link) => linkedEntry(link, bundle, run) ?? []);
  const connected = connectedTo([first, ...stylesheets], resources, bundle, run);
  for (const resource of resources) {
    if (connected.has(resource) || !resource.parent) continue;
    const text = `Refer to this entry, or remove it: no chain of references joins it to the ${leader}.`;
    run.report.raise(type === 'document' ? run.untidy : 'warning', resource.parent, 'structure', text);
  }
}

/** A conditional reference leaves no doubt of who is meant, but it cannot stand for the letter's content. */
function namesParty({ name }: Node, url: string): boolean {
  return ['subject', 'encounter', 'author', 'party', 'custodian'].includes(name) && identifiersInUrl(url).length > 0;
}

function linksWithin(resource: Node): Set<string> {
  const links = new Set<string>();
  for (const node of resource.descendants()) {
    if (node.type.name === 'xhtml') for (const link of narrativeOf(node).links) links.add(link);
    else if (typeof node.value === 'string' && isLink(node)) links.add(node.value);
  }
  return links;
}

function isLink(node: Node): boolean {
  return node.is('uri') || node.property?.element.path === 'Reference.reference';
}

/** Follows links in both directions, as a Provenance points at the document and not the document at it. */
function connectedTo(starts: Node[], resources: Node[], bundle: Node, { resolver }: Run): Set<Node> {
  const neighbours = new Map<Node, Node[]>();
  for (const resource of resources) {
    for (const url of linksWithin(resource)) {
      const target = resolver.matches(url, resource)[0] ?? resolver.entriesAt(url, bundle)[0];
      if (!target) continue;
      append(neighbours, resource, target);
      append(neighbours, target, resource);
    }
  }
  const reached = new Set(starts);
  for (const resource of reached) for (const next of neighbours.get(resource) ?? []) reached.add(next);
  return reached;
}
