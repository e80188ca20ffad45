import type { Standard } from '@gpdocs/classification';
import { child, children, type Element, type Resource, text, texts } from '@gpdocs/fhir';
import type { Identifier } from '@gpdocs/inbox';
import { renderLetter } from '../letter';
import { decodeContent, draftAttachment, inspect, readBinary, withinLimit } from './attachments';
import { checkConfidentiality, checkFinal, checkRegistration, readReplaces } from './document-checks';
import { clinicalEvent, codings, identifierKey, identifiers, wording } from './elements';
import { follow, type Located, resolve, within } from './located';
import { authorNames, authorOf, type Organisation, organisations, sendingOrganisation } from './parties';
import type { Draft, DraftAttachment, Reading } from './reader';
import { encounterSubjects, mentions, readSubject, type Subject } from './subject';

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

/** The subjects of all its Compositions must agree. */
export function compositionSubjects(bundle: Located): ReturnType<typeof mentions> {
  return within(bundle, 'Composition').flatMap((one) => [
    ...mentions(one, 'subject'),
    ...encounterSubjects(one, one.resource),
  ]);
}

/** Reads a document Bundle, in STU3 or R4. */
export async function readDocumentBundle(bundle: Located, context: Context, outer: Reading): Promise<Draft[]> {
  const findings = outer.findings.about(bundle.path);
  const reading = { ...outer, findings };
  const composition = compositionOf(bundle, reading);
  if (!composition) return [];
  const { resource, path } = composition;

  const subject = readSubject(composition, mentions(composition, 'subject'), compositionSubjects(bundle), findings);
  const replaces = readReplaces(composition, findings, (relation) => replacedBy(relation));
  checkRegistration(subject.located, reading);
  checkFinal(text(resource, 'status'), replaces !== undefined, `${path}.status`, findings);
  checkConfidentiality(composition, texts(resource, 'confidentiality'), 'confidentiality', findings);

  const isNarrative = context.standard === 'transfer-of-care' || context.standard === 'r4';
  const attachments = isNarrative
    ? await readLetter(bundle, composition, subject, reading)
    : pdfFirst(await readBinaries(bundle, composition, reading));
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

/** The narrative as an HTML letter, and then any files. */
export async function readLetter(
  bundle: Located,
  composition: Located,
  { located: patient }: Subject,
  reading: Reading,
): Promise<DraftAttachment[]> {
  const files = [...(await readBinaries(bundle, composition, reading, false)), ...(await readInline(bundle, reading))];
  const { resource } = composition;
  if (files.length === 0 && !resource.section && !resource.text) {
    reading.findings.refuse('The document has no content: no section, narrative or attachment.', composition.path, {
      code: 'required',
    });
  }
  const types = [...new Set([...within(bundle), ...within(composition)].map((one) => one.resource.resourceType))];
  const lookUp = (reference: Element): Resource | undefined => follow(composition, reference, ...types)?.resource;
  const html = renderLetter({ composition: resource, patient: patient?.resource, resolve: lookUp });
  const letter = { bytes: Buffer.from(html), contentType: 'text/html', path: bundle.path };
  return [await draftAttachment({ ...letter, title: text(resource, 'title') }), ...files];
}

/** The Binaries that sections refer to, in their order, each with its section's title. */
export function referencedBinaries(composition: Located): Map<Located, string | undefined> {
  const found = new Map<Located, string | undefined>();
  const visit = (section: Element): void => {
    for (const entry of children(section, 'entry')) {
      const [binary] = resolve(composition, text(entry, 'reference'), 'Binary');
      if (binary && !found.has(binary)) found.set(binary, text(section, 'title'));
    }
    children(section, 'section').forEach(visit);
  };
  children(composition.resource, 'section').forEach(visit);
  return found;
}

/** Every Binary, referred to or not: leaving one out would lose it. */
async function readBinaries(
  bundle: Located,
  composition: Located,
  reading: Reading,
  required = true,
): Promise<DraftAttachment[]> {
  const titles = referencedBinaries(composition);
  const binaries = new Set([...titles.keys(), ...within(bundle, 'Binary'), ...within(composition, 'Binary')]);
  if (required && binaries.size === 0) {
    reading.findings.refuse('The document has no attachment: add a Binary.', `${bundle.path}.entry`, {
      code: 'required',
    });
  }
  if (!withinLimit(binaries.size, bundle.path, reading)) return [];
  const attachments = [];
  for (const binary of binaries) attachments.push(await readBinary(binary, reading, { title: titles.get(binary) }));
  return attachments.filter((attachment) => attachment !== undefined);
}

/** Files that DocumentReferences within the document hold themselves. */
async function readInline(bundle: Located, reading: Reading): Promise<DraftAttachment[]> {
  const inline = within(bundle, 'DocumentReference').flatMap(({ resource, path }) =>
    children(resource, 'content').flatMap((content, index) => {
      const attachment = child(content, 'attachment');
      return attachment?.data === undefined ? [] : [{ attachment, path: `${path}.content[${index}].attachment` }];
    }),
  );
  if (!withinLimit(inline.length, bundle.path, reading)) return [];
  const attachments = [];
  for (const { attachment, path } of inline) {
    const bytes = await decodeContent(attachment, 'data', path, reading);
    const described = { contentType: text(attachment, 'contentType'), title: text(attachment, 'title') };
    if (bytes) attachments.push(await inspect({ bytes, path, ...described }, reading));
  }
  return attachments;
}

/** Send Document's main attachment is its first PDF. */
function pdfFirst(attachments: DraftAttachment[]): DraftAttachment[] {
  const main = attachments.find(({ contentType }) => contentType === 'application/pdf');
  return main ? [main, ...attachments.filter((attachment) => attachment !== main)] : attachments;
}

function replacedBy(relation: Element): Identifier | undefined {
  const reference = child(relation, 'targetReference');
  const id = text(reference, 'reference')?.replace(/^.*?(Composition|Bundle|DocumentReference)\/([^/]+).*$/, '$2');
  const [identifier] = [...identifiers(relation, 'targetIdentifier'), ...identifiers(reference)];
  return identifier ?? (id === undefined ? undefined : { value: id });
}
