import {
  child,
  children,
  type Element,
  isPresent,
  nameParts,
  namesInUse,
  properSystem,
  text,
  texts,
  valuesOf,
} from '@gpdocs/fhir';
import type { Findings, Letter } from '@gpdocs/ingestion';
import { isValidNhsNumber, NHS_NUMBER, normaliseNhsNumber } from '@gpdocs/patients';
import { addressOf } from './contact';
import { codings, identifiers, referenceIdentifiers } from './elements';
import { distinct, type Located, targetsOf, within } from './located';

const VERIFICATION = 'NHSNumberVerificationStatus';
const VERIFIED = ['01', 'nn', 'number-present-and-verified', 'number-present-and-traced-using-welsh-nhs-ar'];

export interface Subject extends Pick<Letter, 'patient' | 'patientKey' | 'patientIdentifiers' | 'sex' | 'address'> {
  located?: Located;
}

/** A Reference to a patient, and the resource that holds it. */
export interface Mention {
  from: Located;
  name: string;
  reference: Element;
}

interface NhsIdentifier {
  number: string;
  identifier: Element;
  path: string;
}

export function mentions(
  from: Located | undefined,
  name: string,
  holder: Element | undefined = from?.resource,
): Mention[] {
  return from ? children(holder, name).map((reference) => ({ from, name, reference })) : [];
}

/**
 * Finds the patient that a document's subject leads to, and never guesses one.
 * `others` also speak of its patient: they cannot supply one, but they can put it in doubt.
 */
export function readSubject(document: Located, subjects: Mention[], others: Mention[], findings: Findings): Subject {
  const path = `${document.path}.subject`;
  const patients = patientsOf(subjects);
  const stated = nhsNumbersOf(subjects);
  const [first] = stated;
  const located = patients[0] ?? (first && patientNumbered(first.number, document));
  const numbers = located && !patients[0] ? [...stated, ...nhsNumbersIn(located.resource, located.path)] : stated;

  const former = new Set(located ? formerNumbers(located.resource) : []);
  const agrees = ({ number }: NhsIdentifier): boolean => number === first?.number || former.has(number);
  const contradicted =
    first &&
    ![...numbers, ...nhsNumbersOf([...others, ...successorsOf(located), ...conditionsOn(located)])].every(agrees);
  const unnumbered = patients.some((patient) => nhsNumbersIn(patient.resource, '').length === 0);
  if (contradicted || (patients.length > 1 && unnumbered) || subjects.some(isRepeated)) {
    findings.refuse('There is doubt over which patient is meant: name one Patient, with one NHS number.', path, {
      code: 'conflict',
      spine: 'INVALID_NHS_NUMBER',
    });
  } else if (first) {
    checkNhsNumber(first, numbers, findings);
  } else {
    const where = patients[0] ? `${patients[0].path}.identifier` : path;
    const fault = patients[0] ? 'The Patient has no NHS number' : 'The subject leads to no Patient or NHS number';
    findings.check('nhs-number-missing', `${fault} (an identifier with the system ${NHS_NUMBER}).`, where);
  }

  return describe(located, first?.number, subjects);
}

function describe(located: Located | undefined, nhsNumber: string | undefined, subjects: Mention[]): Subject {
  const { family = null, given } = nameParts(namesInUse(located?.resource)[0]);
  const patient = {
    nhsNumber: nhsNumber ?? null,
    family,
    given,
    birthDate: text(located?.resource, 'birthDate') ?? null,
  };
  const local = [
    ...identifiers(located?.resource),
    ...subjects.flatMap(({ reference }) => referenceIdentifiers(reference)),
  ].filter((id) => !isNhs(id.system));
  const unnumbered = located ? patient : subjects.map(({ reference }) => text(reference, 'reference'));
  return {
    located,
    sex: text(located?.resource, 'gender')?.slice(0, 20),
    address: addressOf(located?.resource),
    patient: located || nhsNumber ? patient : null,
    patientKey: nhsNumber ?? JSON.stringify([unnumbered, local]),
    patientIdentifiers: [...(nhsNumber ? [{ system: NHS_NUMBER, value: nhsNumber }] : []), ...local],
  };
}

function checkNhsNumber({ number, path, identifier }: NhsIdentifier, all: NhsIdentifier[], findings: Findings): void {
  if (!isPresent(identifier))
    findings.warn('The period of the NHS number is not the present, and no other is given.', path);
  if (!isValidNhsNumber(number)) {
    const fault = /^\d{10}$/.test(number) ? 'fails its check digit (mod 11)' : 'is not ten digits';
    findings.check('nhs-number-invalid', `The NHS number ${fault}, so it may be mistyped.`, `${path}.value`);
  }
  if (!all.some((one) => one.number === number && isVerified(one.identifier))) {
    findings.check('nhs-number-unverified', 'The sender has not marked the NHS number as verified.', path);
  }
}

function isVerified(identifier: Element): boolean {
  const statuses = children(identifier, 'extension').filter((one) => text(one, 'url')?.includes(VERIFICATION));
  return codings(statuses.flatMap((status) => children(status, 'valueCodeableConcept'))).some(
    ({ system, code }) => system.includes(VERIFICATION) && VERIFIED.includes(code),
  );
}

function patientsOf(all: Mention[]): Located[] {
  return distinct(all.map(({ from, reference }) => targetsOf(from, reference, 'Patient')));
}

/** A record that says that another has taken its place must not lead to another NHS number. */
function successorsOf(patient: Located | undefined): Mention[] {
  const links = children(patient?.resource, 'link').filter(({ type }) => type === 'replaced-by');
  return links.flatMap((link) => mentions(patient, 'other', link));
}

/** A conditional create or update says who its Patient is a second time. */
function conditionsOn(patient: Located | undefined): Mention[] {
  const request = child(patient?.entry, 'request');
  const queries = [...texts(request, 'url'), ...texts(request, 'ifNoneExist').map((query) => `?${query}`)];
  return mentions(patient, 'request', { request: queries.map((reference) => ({ reference })) });
}

/** XML can repeat what may stand only once, and two readers could then see two patients. */
function isRepeated({ from, name, reference }: Mention): boolean {
  return valuesOf(from.resource, name).length > 1 || valuesOf(reference, 'reference').length > 1;
}

/** The NHS numbers that a resource's own subject leads to. */
export function subjectNumbers(from: Located): string[] {
  return nhsNumbersOf(mentions(from, 'subject')).map(({ number }) => number);
}

/** Those of the Patients that the references lead to, and then those that they state themselves. */
function nhsNumbersOf(all: Mention[]): NhsIdentifier[] {
  const stated = all.flatMap((mention) => {
    const path = `${mention.from.path}.${mention.name}.identifier`;
    const holders = [
      mention.reference,
      { identifier: referenceIdentifiers(mention.reference).map((one) => ({ ...one })) },
    ];
    return holders.flatMap((holder) => nhsNumbersIn(holder, path)).map((one) => ({ ...one, path }));
  });
  return [...patientsOf(all).flatMap(({ resource, path }) => nhsNumbersIn(resource, path)), ...stated];
}

/** One whose period has ended gives way to one whose has not. One that is marked old never counts. */
export function nhsNumbersIn(holder: Element, path: string): NhsIdentifier[] {
  const all = everyNhsNumberIn(holder, path).filter(({ identifier }) => identifier.use !== 'old');
  const present = all.filter(({ identifier }) => isPresent(identifier));
  return present.length > 0 ? present : all;
}

/** Those that have given way, by which a reference may still name the patient. */
function formerNumbers(patient: Element): string[] {
  const counted = new Set(nhsNumbersIn(patient, '').map(({ number }) => number));
  return everyNhsNumberIn(patient, '').flatMap(({ number }) => (counted.has(number) ? [] : number));
}

function everyNhsNumberIn(holder: Element, path: string): NhsIdentifier[] {
  return children(holder, 'identifier').flatMap((identifier, index) => {
    if (!texts(identifier, 'system').some(isNhs)) return [];
    return valuesOf(identifier, 'value')
      .map((value) => (typeof value === 'string' || typeof value === 'number' ? normaliseNhsNumber(String(value)) : ''))
      .filter((number) => number !== '')
      .map((number) => ({ number, identifier, path: `${path}.identifier[${index}]` }));
  });
}

function isNhs(system: string | undefined): boolean {
  return properSystem(system) === NHS_NUMBER;
}

/** For a subject given by NHS number alone: a Patient nearby with that very number supplies the rest. */
function patientNumbered(number: string, document: Located): Located | undefined {
  const nearby = [document, document.parent].flatMap((holder) => (holder ? within(holder, 'Patient') : []));
  return nearby.find(({ resource }) => nhsNumbersIn(resource, '').some((one) => one.number === number));
}

/** The Encounters that Compositions or DocumentReferences name. */
export function encountersOf(documents: Located[]): Located[] {
  return distinct(
    documents.flatMap((document) =>
      [document.resource, ...children(document.resource, 'context')]
        .flatMap((holder) => children(holder, 'encounter'))
        .map((reference) => targetsOf(document, reference, 'Encounter')),
    ),
  );
}
