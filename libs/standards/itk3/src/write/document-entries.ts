import { v5 } from 'uuid';
import { type Concept, SNOMED } from '@gpdocs/classification';
import { type Element, type Resource, valueOrAbsent } from '@gpdocs/fhir';
import { ODS_CODE } from '@gpdocs/fhir-letters';
import type { ClinicalEvent, DocumentDetails } from '@gpdocs/inbox';
import { NHS_NUMBER } from '@gpdocs/patients';
import { timeRange } from '@gpdocs/platform';
import { EXTENSIONS } from '@gpdocs/r4';
import { NHS } from '../response-codes';
import { narrativeOf } from './narrative';
import type { Outgoing, OutgoingFile } from './outgoing';

const UK = 'https://fhir.hl7.org.uk/STU3/';
const SNOMED_ID = /^\d{6,18}$/;
const WITH_ZONE = /T\d\d:\d\d:\d\d.*(Z|[+-]\d\d:\d\d)$/;

/** Send Document demands a SNOMED CT type, so that code system's own word for it stands in for a missing one. */
const UNKNOWN_TYPE: Concept = { code: '261665006', display: 'Unknown' };

export const uuidIdentifier = (value: string): Element => ({ system: 'https://tools.ietf.org/html/rfc4122', value });
export const linkTo = ({ id }: Resource): Element => ({ reference: `urn:uuid:${id as string}` });

export function odsIdentifier({ organisation }: DocumentDetails): Element {
  return { system: ODS_CODE, ...valueOrAbsent('value', organisation.ods) };
}

/** The resources of the document Bundle, the Composition first. */
export function documentEntries(outgoing: Outgoing, files: OutgoingFile[]): Resource[] {
  const { identifier, replaces, withdraws, version } = outgoing;
  const { details } = outgoing.document;
  const careConnect = (resourceType: string, rest: Element): Resource => ({
    resourceType,
    id: v5(resourceType, identifier),
    meta: { profile: [`${UK}StructureDefinition/CareConnect-${resourceType}-1`] },
    ...rest,
  });
  const patient = careConnect('Patient', patientOf(outgoing));
  const organisation = careConnect('Organization', {
    identifier: [odsIdentifier(details)],
    ...valueOrAbsent('name', details.organisation.name),
    telecom: [{ system: 'phone', ...valueOrAbsent('value', details.telephone) }],
  });
  const author = authorName(details);
  const practitioner = author && careConnect('Practitioner', { name: [author] });
  const binaries = files.map(({ contentType, content }, index): Resource => {
    const meta = { profile: [`${NHS}StructureDefinition/ITK-Attachment-Binary-1`] };
    return { resourceType: 'Binary', id: v5(`Binary/${index}`, identifier), meta, contentType, content };
  });
  const composition = careConnect('Composition', {
    id: identifier,
    meta: { versionId: String(version), profile: [`${UK}StructureDefinition/CareConnect-Composition-1`] },
    text: narrativeOf(outgoing),
    extension: orNothing([...careSettingOf(details), ...priorityOf(details)]),
    identifier: uuidIdentifier(identifier),
    status: withdraws ? 'entered-in-error' : statusOf(details),
    type: typeOf(details),
    subject: linkTo(patient),
    ...valueOrAbsent('date', dateTime(details.date)),
    // In STU3 an Organization cannot be an author, so it can only be named.
    author: [practitioner ? linkTo(practitioner) : valueOrAbsent('display', details.author)],
    title: titleOf(outgoing),
    custodian: linkTo(organisation),
    relatesTo: replaces ? [{ code: 'replaces', targetIdentifier: uuidIdentifier(replaces) }] : undefined,
    event: orNothing(details.events.flatMap(eventOf)),
    section: binaries.map((binary, index) => ({ title: filled(files[index]?.title), entry: [linkTo(binary)] })),
  });
  return [composition, patient, organisation, ...(practitioner ? [practitioner] : []), ...binaries];
}

export function titleOf({ document, withdraws }: Pick<Outgoing, 'document' | 'withdraws'>): string {
  return `${withdraws ? 'WITHDRAWN: ' : ''}${filled(document.details.title) ?? 'Clinical document'}`;
}

function patientOf({ document, numberIsVerified }: Outgoing): Element {
  const { nhsNumber, family, given = [], birthDate } = document.details.patient ?? {};
  const [code, display] = numberIsVerified
    ? ['01', 'Number present and verified']
    : ['02', 'Number present but not traced'];
  const status = {
    url: `${UK}StructureDefinition/Extension-CareConnect-NHSNumberVerificationStatus-1`,
    valueCodeableConcept: {
      coding: [{ system: `${UK}CodeSystem/CareConnect-NHSNumberVerificationStatus-1`, code, display }],
    },
  };
  return {
    identifier: [{ extension: [status], system: NHS_NUMBER, value: nhsNumber }],
    name: [{ use: 'official', family: filled(family), given: orNothing(given.flatMap((name) => filled(name) ?? [])) }],
    birthDate: birthDate?.slice(0, 10),
  };
}

/** None where the author is the organisation itself. */
function authorName({ author, organisation, fhir }: DocumentDetails): Element | undefined {
  const whole = filled(author);
  if (!whole || author === organisation.name) return undefined;
  const { family, given = [] } = fhir?.authors?.[0] ?? {};
  const parts = [...given, family].join(' ');
  if (!filled(family) || !whole.endsWith(parts) || !given.every(filled)) return { text: whole };
  const prefix = filled(whole.slice(0, -parts.length));
  return { text: whole, family, given: orNothing(given), prefix: prefix ? [prefix] : undefined };
}

/** Send Document has no priority. A receiver may pass over our extension, so the narrative says it too. */
function priorityOf({ urgent }: DocumentDetails): Element[] {
  return urgent ? [{ url: EXTENSIONS.priority, valueCode: 'urgent' }] : [];
}

function careSettingOf({ careSetting }: DocumentDetails): Element[] {
  if (!careSetting || !SNOMED_ID.test(careSetting.code)) return [];
  const coding = [{ system: SNOMED, code: careSetting.code, ...valueOrAbsent('display', careSetting.display) }];
  return [
    { url: `${UK}StructureDefinition/Extension-CareConnect-CareSettingType-1`, valueCodeableConcept: { coding } },
  ];
}

function statusOf({ flags, fhir }: DocumentDetails): string {
  if (fhir?.docStatus === 'preliminary' || flags.some(({ code }) => code === 'not-final')) return 'preliminary';
  return fhir?.docStatus === 'amended' ? 'amended' : 'final';
}

function typeOf({ type, fhir }: DocumentDetails): Element {
  if (type && SNOMED_ID.test(type.code)) return snomed(type);
  return { ...snomed(UNKNOWN_TYPE), text: filled(fhir?.types.find(({ display }) => display)?.display) };
}

/** An event's code system is not kept, so only a code with SNOMED CT's form is given as one. */
function eventOf({ code, display, ...times }: ClinicalEvent): Element[] {
  const words = filled(display ?? code);
  const concept = code && SNOMED_ID.test(code) ? snomed({ code, display }) : words && { text: words };
  const [start, end] = [dateTime(times.start), dateTime(times.end)];
  const isBackwards = (timeRange(end ?? '')?.start ?? Infinity) < (timeRange(start ?? '')?.start ?? -Infinity);
  const period = (start ?? end) ? { start, end: isBackwards ? undefined : end } : undefined;
  return concept || period ? [{ code: concept ? [concept] : undefined, period }] : [];
}

function snomed({ code, display }: Concept): Element {
  return { coding: [{ system: SNOMED, code, display: filled(display) }] };
}

/** A letter that was flagged as invalid may hold anything here. A time with no zone or seconds is cut to its day. */
function dateTime(written: string | null): string | undefined {
  if (written && WITH_ZONE.test(written) && timeRange(written)) return written;
  const day = written?.slice(0, 10);
  return day && timeRange(day) ? day : undefined;
}

// FHIR allows no empty string or list.
const filled = (value: string | null | undefined): string | undefined => value?.trim() || undefined;
const orNothing = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);
