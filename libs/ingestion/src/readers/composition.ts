import type { Standard } from '@gpdocs/classification';
import { child, children, type Element, text, texts } from '@gpdocs/fhir';
import type { Identifier } from '@gpdocs/inbox';
import { checkConfidentiality, checkFinal, checkRegistration, readReplaces } from './document-checks';
import { fileHolders, readLetter, readSentFiles } from './document-content';
import { clinicalEvent, codings, identifierKey, identifiers, wording } from './elements';
import { type Located, within } from './located';
import {
  authorNames,
  authorOf,
  checkRecipients,
  informationRecipients,
  type Organisation,
  organisations,
  sendingOrganisation,
} from './parties';
import type { Draft, Reading } from './reader';
import { encountersOf, type Mention, mentions, readSubject } from './subject';

/** What the envelope around a document says of it. */
export interface Context {
  standard: Standard;
  senders?: Organisation[];
  forAction?: boolean;
  /** The message's own ids, by which some senders name the document that they replace. */
  aliases?: Identifier[];
}

export function isDocumentBundle({ resource }: Located): boolean {
  return resource.resourceType === 'Bundle' && resource.type === 'document';
}

/** The Composition that a document Bundle is about. */
export function compositionOf(bundle: Located, { findings }: Reading): Located | undefined {
  const all = within(bundle, 'Composition');
  // Sections may include further Compositions, so only the first entry can stand out among several.
  if (all.length === 1 || (all[0] && all[0] === within(bundle)[0])) return all[0];
  findings.refuse('A document Bundle must start with its Composition.', `${bundle.path}.entry`, { code: 'required' });
  return undefined;
}

/** The subjects of all its Compositions must agree, as must those of the entries whose files are delivered. */
export function compositionSubjects(bundle: Located): Mention[] {
  const compositions = within(bundle, 'Composition');
  const about = [...compositions, ...encountersOf(compositions), ...fileHolders(bundle)];
  return about.flatMap((one) => mentions(one, 'subject'));
}

/** Reads a document Bundle, in STU3 or R4. */
export async function readDocumentBundle(bundle: Located, context: Context, outer: Reading): Promise<Draft[]> {
  const findings = outer.findings.about(bundle.path);
  const reading = { ...outer, findings };
  const composition = compositionOf(bundle, reading);
  if (!composition) return [];
  const { resource, path } = composition;

  const subject = readSubject(composition, mentions(composition, 'subject'), compositionSubjects(bundle), findings);
  const replaces = readReplaces(composition, findings, replacedBy);
  checkRegistration(subject.located, reading);
  checkRecipients(informationRecipients(composition), reading.practice, findings, {
    text: 'The letter is addressed to another organisation.',
    expression: `${path}.extension`,
  });
  checkFinal(text(resource, 'status'), replaces !== undefined, `${path}.status`, findings);
  checkConfidentiality(composition, texts(resource, 'confidentiality'), 'confidentiality', findings);

  const isNarrative = context.standard === 'transfer-of-care' || context.standard === 'r4';
  const attachments = isNarrative
    ? await readLetter(composition, bundle, subject.located, reading)
    : await readSentFiles(composition, bundle, reading);
  const events = children(resource, 'event');
  const settings = children(resource, 'extension').filter((one) => text(one, 'url')?.includes('CareSettingType'));
  const origins = organisations(composition, [...children(resource, 'custodian'), ...children(resource, 'author')]);
  const ids = texts(resource, 'id').map((value) => ({ value }));
  const { located, ...patient } = subject;
  return [
    {
      ...patient,
      path: bundle.path,
      standard: context.standard,
      title: text(resource, 'title') ?? wording(child(resource, 'type')) ?? 'Clinical document',
      date: text(resource, 'date') ?? null,
      types: codings(children(resource, 'type')),
      careSettings: codings(settings.flatMap((setting) => children(setting, 'valueCodeableConcept'))),
      events: events.flatMap((event) => {
        const codes = children(event, 'code');
        return (codes.length > 0 ? codes : [undefined]).map((code) => clinicalEvent(code, child(event, 'period')));
      }),
      eventCodes: codings(events.flatMap((event) => children(event, 'code'))),
      forAction: context.forAction ?? true,
      organisation: sendingOrganisation([...(context.senders ?? []), ...origins]),
      author: authorOf(composition),
      attachments,
      identifiers: [...identifiers(bundle.resource), ...identifiers(resource)],
      aliases: [...identifiers(resource), ...ids, ...identifiers(bundle.resource), ...(context.aliases ?? [])],
      repeatKeys: identifierKey(identifiers(bundle.resource)),
      replaces,
      relatesToPath: `${path}.relatesTo`,
      enteredInError: resource.status === 'entered-in-error',
      stated: {
        docStatus: text(resource, 'status'),
        confidentiality: texts(resource, 'confidentiality'),
        authors: authorNames(composition),
      },
    },
  ];
}

function replacedBy(relation: Element): Identifier | undefined {
  const reference = child(relation, 'targetReference');
  const url = text(reference, 'reference');
  const id = /(?:Composition|Bundle|DocumentReference)\/([^/]+)/.exec(url ?? '')?.[1] ?? url;
  // The Send Document guide writes the UUID in place of the whole Identifier.
  const bare = text(relation, 'targetIdentifier') ?? id;
  const [identifier] = [...identifiers(relation, 'targetIdentifier'), ...identifiers(reference)];
  return identifier ?? (bare === undefined ? undefined : { value: bare });
}
