import type { Coding } from '@gpdocs/fhir';
import type { Identifier } from '@gpdocs/inbox';
import type { Letter, LetterAttachment } from '@gpdocs/ingestion';
import { textAttachment } from '../content/read-content';
import type { Segment } from '../syntax/segment';
import { offsetOf, toDateTime } from '../syntax/time';
import { checkConfidentiality } from './confidentiality';
import type { Context } from './context';
import { type Person, sendingOrganisation, telephoneOf } from './parties';
import type { Subject } from './patient';
import { codingsOf } from './types';

/** Where each segment that orders or reports a test gives its priority. */
const PRIORITIES: Record<string, [field: number, component: number][]> = {
  TQ1: [[9, 1]],
  ORC: [[7, 6]],
  OBR: [
    [5, 1],
    [27, 6],
  ],
};
/** Stat and as soon as possible, and the words that senders use for them. */
const URGENT = ['S', 'A', 'U', 'STAT', 'ASAP', 'URGENT'];

/** What MDM and ORU each say of a letter in their own way. */
export interface Description {
  path: string;
  id: Identifier;
  /** Another name by which a later message may call it. */
  otherId?: Identifier;
  titles: (string | undefined)[];
  /** The fields that may date it, the surest first. */
  dates: [Segment, number][];
  types: Coding[];
  author?: Person;
  /** The segments in which a priority or a confidentiality counts. */
  orders: Segment[];
  attachments: LetterAttachment[];
  /** Where it is marked as unfinished, if it is. */
  draftAt?: string;
}

/** A new letter, known by its id. */
export function toLetter(described: Description, subject: Subject, context: Context): Letter {
  const { path, id, types, author, attachments, draftAt } = described;
  const { message, findings } = context;
  if (draftAt) findings.check('not-final', 'The sender has marked this letter as a draft.', draftAt);
  const confidentiality = checkConfidentiality(described.orders, findings);
  const identifiers = described.otherId ? [id, described.otherId] : [id];
  const service = message.first('PV1')?.first(10);
  return {
    ...subject,
    path,
    standard: 'hl7v2',
    title: described.titles.find(Boolean) ?? 'Clinical document',
    date: dateOf(described.dates, context),
    types,
    careSettings: service ? codingsOf(service) : [],
    events: [],
    eventCodes: [],
    forAction: true,
    urgent: described.orders.some(isUrgent),
    organisation: sendingOrganisation(message),
    author: author?.display ?? null,
    telephone: telephoneOf(message),
    attachments,
    identifiers,
    aliases: identifiers,
    repeatKeys: [JSON.stringify([id.system, id.value])],
    relatesToPath: path,
    enteredInError: false,
    stated: {
      docStatus: draftAt ? 'preliminary' : 'final',
      confidentiality: confidentiality ? [confidentiality] : undefined,
      authors: author && [{ family: author.family, given: author.given }],
    },
  };
}

/** Many versions share an id, so one is known again by its message and its content. */
export function asVersion(letter: Letter, id: Identifier, revises: Letter['revises'], { message }: Context): Letter {
  const content = [
    letter.patientKey,
    letter.types[0]?.code,
    letter.stated,
    letter.attachments.map(({ sha256 }) => sha256),
  ];
  const repeatKeys = [JSON.stringify([id.system, id.value, message.header.get(10), content])];
  return { ...letter, replaces: id, revises, repeatKeys };
}

/**
 * A cancellation often has no content. If it comes before its letter it is kept, to withdraw that letter on arrival,
 * and a note then stands for its content.
 */
export async function toWithdrawal(described: Description, subject: Subject, context: Context): Promise<Letter> {
  const { id, path } = described;
  const attachments = [await textAttachment(`The sender has cancelled its document ${id.value}.`, path)];
  const letter = toLetter({ ...described, attachments, draftAt: undefined, orders: [] }, subject, context);
  const stated = { ...letter.stated, docStatus: 'entered-in-error' };
  return { ...letter, aliases: [], replaces: id, revises: 'always', enteredInError: true, stated };
}

/** An entity identifier. Some senders leave its first component empty, and put the id in the third. */
export function identifierAt(segment: Segment | undefined, field: number): Identifier | undefined {
  const [id, namespace, universal = ''] = [1, 2, 3].map((component) => segment?.get(field, component));
  const oid = id && /^[0-2](\.\d+)+$/.test(universal) ? `urn:oid:${universal}` : undefined;
  const value = id || universal;
  return value ? { system: namespace || oid, value } : undefined;
}

function isUrgent(segment: Segment): boolean {
  return (PRIORITIES[segment.name] ?? []).some(([field, component]) =>
    segment.all(field).some((value) => URGENT.includes(value(component, 1).toUpperCase())),
  );
}

function dateOf(fields: [Segment, number][], { message, findings }: Context): string | null {
  for (const [segment, field] of fields.filter(([one, at]) => one.get(at))) {
    const date = toDateTime(segment.get(field), offsetOf(message.header.get(7)));
    if (date) return date;
    findings.check(
      'fhir-invalid',
      "The letter's date is not a date. Write it as YYYYMMDDHHMMSS.",
      segment.place(field),
    );
  }
  return null;
}
