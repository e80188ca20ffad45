import type { Coding, Element, Resource } from '@gpdocs/fhir';
import type { RecordRow } from '../chain';

const HL7 = 'http://terminology.hl7.org/CodeSystem/';
const DICOM = 'http://dicom.nema.org/resources/ontology/DCM';
const SOURCE = { system: DICOM, code: '110153' };
const DESTINATION = { system: DICOM, code: '110152' };
const GPDOCS = { display: 'gpdocs' };

const LONGEST_STRING = 1_000_000;
const NOT_FOR_XML = /[^\P{Cc}\t\r\n]|[\p{Surrogate}\uFFFE\uFFFF]/gu;

const LETTERS = { create: 'C', read: 'R', update: 'U', delete: 'D', 'search-type': 'E', operation: 'E' };
type Interaction = keyof typeof LETTERS;

/** By the verb that an action starts with. Any other is an operation. */
const INTERACTIONS = new Map<string, Interaction>([
  ...['submit', 'upload'].map((verb) => [verb, 'create'] as const),
  ...['accept', 'reject', 'supersede', 'withdraw', 'register', 'import', 'replace'].map(
    (verb) => [verb, 'update'] as const,
  ),
  ['read', 'read'],
  ['search', 'search-type'],
  ['look', 'read'],
  ['purge', 'delete'],
  ['remove', 'delete'],
  ['remove', 'delete'],
]);

/** A record as an R4 AuditEvent, in the shape that IHE's Basic Audit Log Patterns give. */
export function toFhirAuditEvent(row: RecordRow, detail: Record<string, unknown>): Resource {
  const interaction = INTERACTIONS.get(row.action.split('-')[0] ?? '') ?? 'operation';
  const { nhsNumber, requestId, ip, ...others } = detail;
  const subject = [
    // A search may ask for several patients.
    [nhsNumber].flat().flatMap((value) => entity({ system: 'https://fhir.nhs.uk/Id/nhs-number', value }, '1', '1')),
    entity({ system: 'https://fhir.nhs.uk/Id/ods-organization-code', value: row.practice }, '3'),
    entity({ system: 'urn:gpdocs:submission', value: row.submission_id }, '2', '20'),
    row.document_id ? [{ what: { reference: `DocumentReference/${row.document_id}` }, ...kind('2', '3') }] : [],
    entity({ value: requestId }, '4').map((found) => ({
      ...found,
      type: { system: 'https://profiles.ihe.net/ITI/BALP/CodeSystem/BasicAuditEntityType', code: 'XrequestId' },
    })),
    // A note on a rejection or a withdrawal may tell of the letter, which an operator has no right to.
    details({ ...others, note: null }),
  ].flat();
  return {
    resourceType: 'AuditEvent',
    id: `${row.chain}-${row.seq}`,
    type: { system: `${HL7}audit-event-type`, code: 'rest' },
    subtype: [
      { system: 'http://hl7.org/fhir/restful-interaction', code: interaction },
      { system: 'urn:gpdocs:audit-action', code: row.action },
    ],
    action: LETTERS[interaction],
    recorded: row.at.toISOString(),
    outcome: row.outcome === 'success' || row.outcome === 'repeat' ? '0' : '4',
    outcomeDesc: row.outcome,
    agent: agents(row, text(ip), interaction === 'read' ? [DESTINATION, SOURCE] : [SOURCE, DESTINATION]),
    source: { observer: GPDOCS },
    entity: subject.length > 0 ? subject : undefined,
  };
}

function agents(row: RecordRow, address: string | undefined, [theirs, ours]: [Coding, Coding]): Element[] {
  const [client, person] = [text(row.client), text(row.person)];
  return [
    {
      type: { coding: [{ ...theirs }] },
      who: client ? { identifier: { system: 'urn:gpdocs:client', value: client } } : { display: 'Not identified' },
      requestor: !person,
      network: address ? { address, type: '2' } : undefined,
    },
    { type: { coding: [{ ...ours }] }, who: GPDOCS, requestor: false },
    ...(person ? [{ who: { identifier: { system: 'urn:gpdocs:person', value: person } }, requestor: true }] : []),
  ];
}

function entity({ system, value }: { system?: string; value: unknown }, type: string, role?: string): Element[] {
  const known = text(value);
  return known ? [{ what: { identifier: { system, value: known } }, ...kind(type, role) }] : [];
}

function kind(type: string, role?: string): Element {
  return {
    type: { system: `${HL7}audit-entity-type`, code: type },
    role: role ? { system: `${HL7}object-role`, code: role } : undefined,
  };
}

/** Text stays as it is and the rest becomes JSON. What a FHIR string cannot hold goes as base64. */
function details(values: Record<string, unknown>): Element[] {
  const detail = Object.entries(values).flatMap(([type, value]): Element[] => {
    if (value === null || value === '') return [];
    const written = typeof value === 'string' ? value : JSON.stringify(value);
    const fits = written.length <= LONGEST_STRING && text(written) === written;
    return [
      fits ? { type, valueString: written } : { type, valueBase64Binary: Buffer.from(written).toString('base64') },
    ];
  });
  return detail.length > 0 ? [{ ...kind('4'), description: 'Details', detail }] : [];
}

function text(value: unknown): string | undefined {
  return typeof value === 'string' ? value.replace(NOT_FOR_XML, '\uFFFD').trim() || undefined : undefined;
}
