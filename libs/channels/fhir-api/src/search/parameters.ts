/** How a parameter is matched: against hashed tokens, a column of `document`, or a period. */
export type Parameter = { documentation: string } & (
  | { type: 'token'; match: 'token' | 'id' | 'status' | 'tag' }
  | { type: 'reference'; match: 'reference'; target?: string }
  | { type: 'string'; match: 'prefix' }
  | { type: 'date'; match: 'period' }
  | { type: 'date'; match: 'instant'; column: 'dated_at' | 'updated_at' }
);

const token = (documentation: string): Parameter => ({ type: 'token', match: 'token', documentation });
const prefix = (documentation: string): Parameter => ({ type: 'string', match: 'prefix', documentation });
const period = (documentation: string): Parameter => ({ type: 'date', match: 'period', documentation });
const reference = (documentation: string, target?: string): Parameter => ({
  type: 'reference',
  match: 'reference',
  target,
  documentation,
});

/** What DocumentReference can be searched by. The CapabilityStatement and OpenAPI are made from this. */
export const PARAMETERS = new Map<string, Parameter>([
  ['_id', { type: 'token', match: 'id', documentation: "The document's id." }],
  ['_lastUpdated', { type: 'date', match: 'instant', column: 'updated_at', documentation: 'Its last change here.' }],
  [
    '_tag',
    { type: 'token', match: 'tag', documentation: "meta.tag: the inbox status, the queue, or the sender's own." },
  ],
  ['patient.identifier', token('An NHS number or other identifier of the patient; also as patient:identifier.')],
  ['patient', reference('The Patient of one submission. Use patient.identifier to find all their letters.', 'Patient')],
  ['subject', reference('The same as patient.', 'Patient')],
  ['identifier', token('masterIdentifier or identifier.')],
  ['status', { type: 'token', match: 'status', documentation: 'current, superseded or entered-in-error.' }],
  ['type', token('The kind of document.')],
  ['category', token('The class of document.')],
  ['setting', token('context.practiceSetting.')],
  ['facility', token('context.facilityType.')],
  ['event', token('context.event.')],
  ['format', token('content.format.')],
  ['security-label', token('securityLabel.')],
  ['encounter', reference('context.encounter; also with :identifier.', 'Encounter')],
  ['related', reference('context.related; also with :identifier.')],
  ['author.given', prefix("The start of an author's given name.")],
  ['author.family', prefix("The start of an author's family name.")],
  ['date', { type: 'date', match: 'instant', column: 'dated_at', documentation: "The document's own date." }],
  ['creation', period('content.attachment.creation.')],
  ['period', period('context.period.')],
]);

export const SORT_COLUMNS = { date: 'dated_at', _lastUpdated: 'updated_at', _id: 'id' } as const;

/** Names are matched by this many letters at most. */
export const PREFIX_LETTERS = 24;

/** Without case or accents. */
export function folded(name: string): string[] {
  return [...name.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().trim()].slice(0, PREFIX_LETTERS);
}

/** `Type/id`, from a reference to this server or a relative one. Any other stays whole. */
export function referenceKey(reference: string, base?: string): string {
  const local = base && reference.toLowerCase().startsWith(`${base.toLowerCase()}/`);
  return reference.slice(local ? base.length + 1 : 0).replace(/\/_history\/[^/]+$/, '');
}
