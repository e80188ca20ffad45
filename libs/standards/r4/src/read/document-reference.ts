import { child, children, type Element, identifierInQuery, text, texts } from '@gpdocs/fhir';
import {
  authorNames,
  authorOf,
  careSettingsOf,
  checkConfidentiality,
  checkFinal,
  checkRegistration,
  clinicalEvent,
  codings,
  compositionOf,
  compositionSubjects,
  type Context,
  encountersOf,
  identifierKey,
  identifiers,
  isUrgent,
  type Located,
  mentions,
  organisations,
  type ReadContext,
  readReplaces,
  readSubject,
  readTypes,
  referenceIdentifiers,
  resolve,
  sendingOrganisation,
  telephoneOf,
  wording,
} from '@gpdocs/fhir-letters';
import type { Identifier } from '@gpdocs/inbox';
import type { Letter } from '@gpdocs/ingestion';
import { contentBundles, readContent, uploadRestrictions } from './document-reference-content';
import { readForwarded } from './forwarded';
import { keepReference } from './kept-reference';

/** Reads an R4 DocumentReference. `ifNoneExist` is the query of a conditional create. */
export async function readDocumentReference(
  document: Located,
  context: Omit<Context, 'standard'> & { ifNoneExist?: string },
  outer: ReadContext,
): Promise<Letter> {
  const { resource, path } = document;
  const findings = outer.findings.about(path);
  const reading = { ...outer, findings };
  const clinical = child(resource, 'context');

  // Where the content is a FHIR document, its own Composition names the patient too.
  const bundles = contentBundles(document);
  const compositions = bundles.map((bundle) => compositionOf(bundle, reading));
  const encounters = encountersOf([document]);
  const subject = readSubject(
    document,
    [document, ...compositions].flatMap((one) => mentions(one, 'subject')),
    [
      ...mentions(document, 'sourcePatientInfo', clinical),
      ...encounters.flatMap((encounter) => mentions(encounter, 'subject')),
      ...bundles.flatMap(compositionSubjects),
    ],
    findings,
  );
  const replaces = readReplaces(document, findings, (relation) => replacedBy(document, child(relation, 'target')));
  checkRegistration(subject.located, reading);
  for (const name of ['status', 'docStatus']) {
    checkFinal(text(resource, name), replaces !== undefined, `${path}.${name}`, findings);
  }
  for (const { resource: composition, path: at } of compositions.flatMap((one) => one ?? [])) {
    checkFinal(text(composition, 'status'), replaces !== undefined, `${at}.status`, findings);
  }
  const attachments = await readContent(document, subject, reading);
  const confidentiality = checkConfidentiality(document, findings, await uploadRestrictions(attachments, reading));

  // What the DocumentReference leaves out, its document may well say.
  const [inner] = compositions;
  const settings = children(clinical, 'practiceSetting');
  const main = child(child(resource, 'content'), 'attachment');
  const origins = [
    ...organisations(document, [...children(resource, 'author'), ...children(resource, 'custodian')]),
    ...organisations(encounters[0], children(encounters[0]?.resource, 'serviceProvider')),
  ];
  const ownIdentifiers = [...identifiers(resource, 'masterIdentifier'), ...identifiers(resource)];
  const from = sendingOrganisation([...(context.senders ?? []), ...origins]);
  const { located, ...patient } = subject;
  return {
    ...patient,
    path,
    standard: 'r4',
    title:
      text(resource, 'description') ??
      text(main, 'title') ??
      text(inner?.resource, 'title') ??
      wording(child(resource, 'type')) ??
      'Clinical document',
    date: text(resource, 'date') ?? text(main, 'creation') ?? text(inner?.resource, 'date') ?? null,
    types: readTypes((resource.type === undefined && inner) || document, findings),
    careSettings: inner && settings.length === 0 ? careSettingsOf(inner) : codings(settings),
    events: children(clinical, 'event').map((event) => clinicalEvent(event, child(clinical, 'period'))),
    eventCodes: codings(children(clinical, 'event')),
    ...readForwarded(document, findings),
    urgent: isUrgent(document),
    organisation: from.organisation,
    author: authorOf(document) ?? (inner ? authorOf(inner) : null),
    telephone: from.telephone ?? telephoneOf(document),
    attachments,
    identifiers: ownIdentifiers,
    aliases: [...ownIdentifiers, ...texts(resource, 'id').map((value) => ({ value })), ...(context.aliases ?? [])],
    repeatKeys: [...identifierKey(keyIdentifiers(resource)), ...conditionKey(context.ifNoneExist)],
    replaces,
    relatesToPath: `${path}.relatesTo`,
    enteredInError: resource.status === 'entered-in-error' || resource.docStatus === 'entered-in-error',
    stated: {
      status: text(resource, 'status'),
      docStatus: text(resource, 'docStatus'),
      confidentiality,
      authors: authorNames(document),
    },
    reference: (locations) => keepReference(document, locations),
  };
}

/** Any one of several identifiers may be shared, as an order number is, so they count only together. */
function keyIdentifiers(resource: Element): Identifier[] {
  const official = { identifier: children(resource, 'identifier').filter(({ use }) => use === 'official') };
  const choices = [identifiers(resource, 'masterIdentifier'), identifiers(official), identifiers(resource)];
  return choices.find((choice) => choice.length > 0) ?? [];
}

function conditionKey(query: string | undefined): string[] {
  if (query === undefined) return [];
  const identifier = identifierInQuery(query);
  return identifier ? identifierKey([identifier]) : [`?${query.slice(query.indexOf('?') + 1)}`];
}

function replacedBy(document: Located, target: Element | undefined): Identifier | undefined {
  const url = text(target, 'reference');
  // Not by identifier: the new version may well share one with the old.
  const sent = resolve(document, url, 'DocumentReference')[0]?.resource;
  const [identifier] = [
    ...identifiers(sent, 'masterIdentifier'),
    ...identifiers(sent),
    ...referenceIdentifiers(target),
  ];
  if (identifier || url === undefined) return identifier;
  if (url.includes('?')) return undefined;
  return { value: /DocumentReference\/([^/]+)/.exec(url)?.[1] ?? url };
}
