import { child, children, type Element, type Resource, text, visitPrimitives } from '@gpdocs/fhir';
import type { Document } from '@gpdocs/inbox';
import { parsePartId } from '../locations';
import { pruneContained } from '../read/kept-reference';
import { toDocumentReference } from './document-reference';
import { partiesOf, patientOf } from './made-reference';

/**
 * A DocumentReference for another server, which cannot follow links into this one. The patient is contained, and
 * the document and the one that it replaces are named by their ids here. Attachments have a url, and no data.
 */
export function toPortableReference(document: Document, base: string): Resource {
  const { id, meta, ...resource } = toDocumentReference(document, base);
  const { versionId, lastUpdated, ...labels } = child({ meta }, 'meta') ?? {};
  resource.meta = labels;
  resource.identifier = [...children(resource, 'masterIdentifier'), ...children(resource, 'identifier')];
  if (resource.identifier.length === 0) delete resource.identifier;
  resource.masterIdentifier = portableIdentifier(document.id);

  const isLocal = (reference: Element): boolean => isOurs(text(reference, 'reference'));
  const patient = patientOf(document, `patient-${document.id}`);
  if (patient && !text(child(resource, 'subject'), 'reference')?.startsWith('#')) {
    resource.contained = [...children(resource, 'contained'), patient];
    resource.subject = { ...child(resource, 'subject'), reference: `#${text(patient, 'id')}` };
  }
  for (const [name, party] of Object.entries(partiesOf(document))) {
    if (children(resource, name).some(isLocal)) resource[name] = party;
  }
  for (const relation of children(resource, 'relatesTo')) {
    const target =
      relation.code === 'replaces' ? document.replaces : relation.code === 'appends' && document.details.appends?.id;
    if (target) relation.target = { identifier: portableIdentifier(target) };
  }
  visitPrimitives(resource, 'R4', (primitive) => {
    const link = String(primitive.value);
    if (primitive.path === 'Reference.reference' && isOurs(link)) primitive.replace(`${base}/${link}`);
  });
  pruneContained(resource);
  return resource;
}

/** What a document is called on another server. */
export function portableIdentifier(id: string): { system: string; value: string } {
  return { system: 'urn:ietf:rfc:3986', value: `urn:uuid:${id}` };
}

function isOurs(link: string | undefined): boolean {
  return parsePartId(/^[A-Za-z]+\/([^/]+)$/.exec(link ?? '')?.[1] ?? '') !== undefined;
}
