import { SNOMED } from '@gpdocs/classification';
import { CONFIDENTIALITY, type Element, type Resource, verifiedExtension } from '@gpdocs/fhir';
import { ODS_CODE } from '@gpdocs/fhir-letters';
import type { ClinicalEvent, Document, Identifier } from '@gpdocs/inbox';
import { NHS_NUMBER } from '@gpdocs/patients';
import { timeRange } from '@gpdocs/platform';

const DOC_STATUSES = ['preliminary', 'final', 'amended', 'entered-in-error'];

const ABSOLUTE_URI =
  /^(https?:\/\/\S+|urn:(?!oid:|uuid:)\S+|urn:oid:[0-2](\.(0|[1-9]\d*))+|urn:uuid:[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})$/;
const DATE = /^\d{4}(-\d\d(-\d\d)?)?$/;
const ZONED_TIME = /T([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,9})?(Z|[+-](0\d|1[0-3]):[0-5]\d)$/;

/**
 * The metadata of a document that came with no valid R4 DocumentReference.
 * Its source may have been invalid, so a value that R4 cannot carry is left out.
 */
export function madeReference(document: Document, patientId = 'patient'): Resource {
  const { details } = document;
  const [master, ...others] = distinct(details.identifiers).map(identifier);
  const patient = patientOf(document, patientId);
  const classified = details.type ? [{ system: SNOMED, ...details.type }] : [];
  const types = [...classified, ...(details.fhir?.types ?? [])].filter(
    (one, index, all) => all.findIndex(({ system, code }) => system === one.system && code === one.code) === index,
  );
  const labels = (details.fhir?.confidentiality ?? []).filter((code) => /^[ULMNRV]$/.test(code));
  if (labels.length === 0 && details.flags.some(({ code }) => code === 'restricted')) labels.push('R');
  return {
    resourceType: 'DocumentReference',
    contained: patient && [patient],
    masterIdentifier: master,
    identifier: some(others),
    status: 'current',
    docStatus: DOC_STATUSES.find((status) => status === details.fhir?.docStatus),
    type: concept(types),
    subject: patient && { reference: `#${patientId}` },
    ...partiesOf(document),
    description: words(details.title),
    securityLabel: some(labels.map((code) => ({ coding: [{ system: CONFIDENTIALITY, code }] }))),
    content: [{ attachment: { creation: dateTime(details.date) } }],
    context: element({
      event: some(details.events.map((event) => concept([{ system: SNOMED, ...event }]))),
      period: periodOf(details.events),
      practiceSetting: concept(details.careSetting ? [{ system: SNOMED, ...details.careSetting }] : []),
    }),
  };
}

export function partiesOf({ details: { author, organisation } }: Document): Element {
  const ods = words(organisation.ods);
  return {
    author: some([element({ display: words(author) })]),
    custodian: element({ identifier: ods && { system: ODS_CODE, value: ods }, display: words(organisation.name) }),
  };
}

/** It is given even with no NHS number, as staff then have only the name and birth date to find the patient by. */
export function patientOf({ details }: Document, id: string): Resource | undefined {
  const { patient, flags, fhir } = details;
  if (!patient) return undefined;
  const isVerified = !flags.some(({ code }) => code === 'nhs-number-unverified');
  const nhs = patient.nhsNumber && {
    extension: isVerified ? [verifiedExtension()] : undefined,
    system: NHS_NUMBER,
    value: patient.nhsNumber,
  };
  const local = distinct(fhir?.patientIdentifiers ?? []).filter(({ system }) => system !== NHS_NUMBER);
  return {
    resourceType: 'Patient',
    id,
    identifier: some([nhs || undefined, ...local.map(identifier)]),
    name: some([element({ family: words(patient.family), given: some(patient.given.map(words)) })]),
    birthDate: DATE.test(patient.birthDate ?? '') ? dateTime(patient.birthDate) : undefined,
  };
}

export function words(written: string | null | undefined): string | undefined {
  return written?.trim().slice(0, 10_000).trimEnd() || undefined;
}

export function some<T>(items: (T | undefined)[]): T[] | undefined {
  const present = items.filter((item) => item !== undefined);
  return present.length > 0 ? present : undefined;
}

function element(members: Element): Element | undefined {
  return Object.values(members).some((value) => value !== undefined) ? members : undefined;
}

function distinct(identifiers: Identifier[]): Identifier[] {
  return [...new Map(identifiers.map((one) => [`${one.system}|${one.value}`, one])).values()];
}

function identifier({ system = '', value }: Identifier): Element | undefined {
  const fits = ABSOLUTE_URI.test(system) && (system !== 'urn:ietf:rfc:3986' || ABSOLUTE_URI.test(value));
  return words(value) ? { system: fits ? system : undefined, value: words(value) } : undefined;
}

function concept(all: { system: string; code: string | null; display?: string | null }[]): Element | undefined {
  // HL7's own code systems are checked by validators, and STU3's are not R4's.
  const coded = all.filter(({ system, code }) =>
    system === SNOMED
      ? /^\d{6,18}$/.test(code ?? '')
      : ABSOLUTE_URI.test(system) &&
        !/^http:\/\/(terminology\.)?hl7\.org\//.test(system) &&
        /^\S+( \S+)*$/.test(code ?? ''),
  );
  const coding = some(coded.map(({ system, code, display }) => ({ system, code, display: words(display) })));
  return element({ coding, text: coding ? undefined : words(all[0]?.display ?? all[0]?.code) });
}

function dateTime(written: string | null): string | undefined {
  if (!written) return undefined;
  // Whether a date is real does not depend on its zone, and London's is slow to look up.
  if (DATE.test(written) || ZONED_TIME.test(written)) return timeRange(written, 'utc') && written;
  return timeRange(written)?.start.toISOString();
}

function periodOf(events: ClinicalEvent[]): Element | undefined {
  const event = events.find(({ start, end }) => start ?? end);
  const [start, end] = [dateTime(event?.start ?? null), dateTime(event?.end ?? null)];
  const [from, to] = [timeRange(start ?? ''), timeRange(end ?? '')];
  // per-1 cannot be shown to hold where the two overlap with different precision.
  return element({ start, end: !from || !to || start === end || from.end <= to.start ? end : undefined });
}
