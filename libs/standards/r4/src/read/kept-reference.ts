import { children, type Element, isResource, type Resource, serialise, text, visitPrimitives } from '@gpdocs/fhir';
import type { Located } from '@gpdocs/fhir-letters';
import type { Locations } from '@gpdocs/inbox';
import { rewriteLinks } from '../links';

/** It is opened whenever the document is listed. One that is larger can still be had from the original. */
const MOST_CHARACTERS = 256 * 1024;

/** A sender's DocumentReference as JSON, without the content, which is stored apart. */
export function keepReference(source: Located, locations: Locations | undefined): string | undefined {
  const kept = rewriteLinks(source, locations);
  for (const attachment of children(kept, 'content').flatMap((content) => children(content, 'attachment'))) {
    for (const name of ['data', '_data', 'url', '_url']) delete attachment[name];
  }
  pruneContained(kept);
  const json = serialise(kept, 'R4', 'json');
  return json.length <= MOST_CHARACTERS ? json : undefined;
}

/** Drops the contained resources that nothing leads to any more, as dom-3 demands. */
export function pruneContained(resource: Resource): void {
  const contained = children(resource, 'contained').filter(isResource);
  const byLink = new Map(contained.map((one) => [`#${text(one, 'id')}`, one]));
  const pointsBack = contained.filter((one) => one.resourceType !== 'Binary' && localLinks(one).includes('#'));
  const reached = new Set<Resource>(contained.length > 0 ? [{ ...resource, contained: undefined }, ...pointsBack] : []);
  for (const holder of reached) {
    for (const target of localLinks(holder).flatMap((link) => byLink.get(link) ?? [])) reached.add(target);
  }
  const kept: Element[] = contained.filter((one) => reached.has(one));
  resource.contained = kept.length > 0 ? kept : undefined;
}

function localLinks(resource: Resource): string[] {
  const links: string[] = [];
  visitPrimitives(resource, 'R4', ({ type, value }) => {
    if (typeof value !== 'string') return;
    if (type === 'xhtml') links.push(...(value.match(/(?<=["'])#[\w.-]+/g) ?? []));
    else if (value.startsWith('#')) links.push(value);
  });
  return links;
}
