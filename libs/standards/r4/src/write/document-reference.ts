import { child, children, CONFIDENTIALITY, type Element, parseJsonText, type Resource, text } from '@gpdocs/fhir';
import type { Document } from '@gpdocs/inbox';
import { NHS_NUMBER } from '@gpdocs/patients';
import { binaryId } from '../locations';
import { EXTENSIONS, isOurName } from '../read/forwarded';
import { pruneContained } from '../read/kept-reference';
import { madeReference, some, words } from './made-reference';
import { versionOf } from './versions';

const ENDED = ['superseded', 'entered-in-error'];

/** A document as a valid R4 DocumentReference, whichever way it came. `base` is its practice's R4 base URL. */
export function toDocumentReference(document: Document, base: string): Resource {
  const { id, details } = document;
  const { resourceType, id: _id, meta, ...metadata } = metadataOf(document);
  const resource: Resource = { resourceType, id, meta: metaOf(document, child({ meta }, 'meta')), ...metadata };
  const declared = children(resource, 'content');
  Object.assign(resource, {
    extension: [...theirs(resource, 'extension', 'url'), ...extensionsOf(document)],
    status: statusOf(document),
    date: resource.date ?? document.datedAt.toISOString(),
    relatesTo: relationsOf(document, children(resource, 'relatesTo')),
    content: details.attachments.map(({ contentType, size, sha1, title, declaredAt }, index) => {
      const content = declared[(details.fhir?.reference ? declaredAt : index) ?? -1];
      const url = `${base}/Binary/${binaryId(id, index)}`;
      const hash = Buffer.from(sha1, 'hex').toString('base64');
      const attachment = child(content, 'attachment');
      const stored = { contentType, url, size, hash, title: attachment?.title ?? words(title) };
      return { ...content, attachment: { ...attachment, ...stored } };
    }),
  });
  // The sender's narrative would go on saying that it is current.
  if (resource.status !== metadata.status) delete resource.text;
  const nhsNumber = details.patient?.nhsNumber;
  if (nhsNumber) {
    const subject = child(resource, 'subject');
    resource.subject = { ...subject, identifier: subject?.identifier ?? { system: NHS_NUMBER, value: nhsNumber } };
  }
  pruneContained(resource);
  return resource;
}

/** What the sender said of it. */
export function metadataOf(document: Document): Resource {
  const kept = document.details.fhir?.reference;
  if (!kept) return madeReference(document);
  const resource = parseJsonText(kept);
  // The restriction may have stood on another resource of the letter.
  const labels = children(resource, 'securityLabel');
  const stated = labels.flatMap((label) => children(label, 'coding')).map(({ code }) => code);
  const code = ['V', 'R'].find((level) => document.details.fhir?.confidentiality?.includes(level));
  if (code && !stated.includes(code))
    resource.securityLabel = [...labels, { coding: [{ system: CONFIDENTIALITY, code }] }];
  return resource;
}

/** The status that it arrived with, if that was not `current`. */
export function statedStatus({ details: { fhir } }: Document): string | undefined {
  return fhir?.docStatus === 'entered-in-error' ? fhir.docStatus : ENDED.find((status) => status === fhir?.status);
}

function statusOf(document: Document): string {
  if (document.status === 'withdrawn') return 'entered-in-error';
  return document.status === 'superseded' ? 'superseded' : (statedStatus(document) ?? 'current');
}

/** The sender's profiles are dropped, as what is given back is no longer what they were claimed for. */
function metaOf(document: Document, sent: Element | undefined): Element {
  return {
    versionId: String(versionOf(document)),
    lastUpdated: document.updatedAt.toISOString(),
    security: sent?.security,
    tag: [
      ...theirs(sent, 'tag', 'system'),
      { system: 'urn:gpdocs:status', code: document.status },
      { system: 'urn:gpdocs:queue', code: document.queue },
    ],
  };
}

function extensionsOf({ details, forAction, replacedBy }: Document): Element[] {
  const flags = details.flags.map(({ code, message }) => ({
    url: EXTENSIONS.flag,
    valueCodeableConcept: { coding: [{ system: 'urn:gpdocs:check', code }], text: words(message) },
  }));
  const replacement = { url: EXTENSIONS.replacedBy, valueReference: { reference: `DocumentReference/${replacedBy}` } };
  const priority = details.urgent ? [{ url: EXTENSIONS.priority, valueCode: 'urgent' }] : [];
  return [
    ...flags,
    ...priority,
    ...(replacedBy ? [replacement] : []),
    { url: EXTENSIONS.forAction, valueBoolean: forAction },
  ];
}

/** A sender cannot speak in our name. */
function theirs(holder: Element | undefined, name: string, key: string): Element[] {
  return children(holder, name).filter((one) => !isOurName(text(one, key)));
}

function relationsOf({ replaces, details }: Document, sent: Element[]): Element[] | undefined {
  const own = sent.find(({ code }) => code === 'replaces');
  const others = sent.filter(({ code }) => code !== 'replaces');
  const awaited = words(details.awaits?.target.value);
  const target = replaces
    ? { ...child(own, 'target'), reference: `DocumentReference/${replaces}` }
    : (child(own, 'target') ?? (awaited && { identifier: { value: awaited } }));
  const { appends } = details;
  const parent = appends?.id
    ? { reference: `DocumentReference/${appends.id}` }
    : appends && { identifier: { value: words(appends.target.value) } };
  return some([
    target ? { ...own, code: 'replaces', target } : undefined,
    parent && { code: 'appends', target: parent },
    ...others,
  ]);
}
