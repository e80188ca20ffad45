import { child, children, type Coding, type Element, text, texts } from '@gpdocs/fhir';
import type { Identifier } from '@gpdocs/inbox';
import type { Letter } from '@gpdocs/ingestion';
import { checkConfidentiality } from './confidentiality';
import { telephoneOf } from './contact';
import { checkFinal, checkRegistration, readReplaces, readTypes } from './document-checks';
import { fileHolders, readLetter, readSentFiles } from './document-content';
import { clinicalEvent, codings, identifierKey, identifiers, referenceIdentifiers, wording } from './elements';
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
import { isUrgent } from './priority';
import type { ReadContext } from './reader';
import { encountersOf, type Mention, mentions, readSubject } from './subject';

/** What the envelope around a document says of it. */
export interface Context {
  standard: string;
  /** Its content is the files that it holds, and its narrative is not rendered. */
  filesOnly?: boolean;
  fixedType?: Coding;
  senders?: Organisation[];
  forAction?: boolean;
  /** The message's own ids, by which some senders name the document that they replace. */
  aliases?: Identifier[];
}

export function isDocumentBundle({ resource }: Located): boolean {
  return resource.resourceType === 'Bundle' && resource.type === 'document';
}

/** The Composition that a document Bundle is about. */
export function compositionOf(bundle: Located, { findings }: ReadContext): Located | undefined {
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

export function careSettingsOf({ resource }: Located): Coding[] {
  const settings = children(resource, 'extension').filter((one) => text(one, 'url')?.includes('CareSettingType'));
  return codings(settings.flatMap((setting) => children(setting, 'valueCodeableConcept')));
}

/** Reads a document Bundle, in STU3 or R4. */
export async function readDocumentBundle(bundle: Located, context: Context, outer: ReadContext): Promise<Letter[]> {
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
  const confidentiality = checkConfidentiality(bundle, findings);

  const attachments = context.filesOnly
    ? await readSentFiles(composition, bundle, reading)
    : await readLetter(composition, bundle, subject.located, reading);
  const events = children(resource, 'event');
  const origins = organisations(composition, [...children(resource, 'custodian'), ...children(resource, 'author')]);
  const ids = texts(resource, 'id').map((value) => ({ value }));
  const from = sendingOrganisation([...(context.senders ?? []), ...origins]);
  const { located, ...patient } = subject;
  return [
    {
      ...patient,
      path: bundle.path,
      standard: context.standard,
      title: text(resource, 'title') ?? wording(child(resource, 'type')) ?? 'Clinical document',
      date: text(resource, 'date') ?? null,
      types: readTypes(composition, findings),
      fixedType: context.fixedType,
      careSettings: careSettingsOf(composition),
      events: events.flatMap((event) => {
        const codes = children(event, 'code');
        return (codes.length > 0 ? codes : [undefined]).map((code) => clinicalEvent(code, child(event, 'period')));
      }),
      eventCodes: codings(events.flatMap((event) => children(event, 'code'))),
      forAction: context.forAction ?? true,
      urgent: isUrgent(bundle) || isUrgent(composition),
      organisation: from.organisation,
      author: authorOf(composition),
      telephone: from.telephone ?? telephoneOf(composition),
      attachments,
      identifiers: [...identifiers(bundle.resource), ...identifiers(resource)],
      aliases: [...identifiers(resource), ...ids, ...identifiers(bundle.resource), ...(context.aliases ?? [])],
      repeatKeys: identifierKey(identifiers(bundle.resource)),
      replaces,
      relatesToPath: `${path}.relatesTo`,
      enteredInError: resource.status === 'entered-in-error',
      stated: {
        docStatus: text(resource, 'status'),
        confidentiality,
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
  const [identifier] = [...identifiers(relation, 'targetIdentifier'), ...referenceIdentifiers(reference)];
  return identifier ?? (bare === undefined ? undefined : { value: bare });
}
