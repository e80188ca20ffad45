import { children, type Element, text, texts, valuesOf } from '@gpdocs/fhir';
import type { Identifier } from '@gpdocs/inbox';
import type { Findings } from '../checks/findings';
import { isValidNhsNumber, NHS_NUMBER, normaliseNhsNumber } from '../checks/nhs-number';
import { chosenName, codings, identifierInQuery, identifiers } from './elements';
import { distinct, type Located, resolve, within } from './located';
import type { Draft } from './reader';

const VERIFICATION = 'NHSNumberVerificationStatus';
const VERIFIED = ['01', 'nn', 'number-present-and-verified', 'number-present-and-traced-using-welsh-nhs-ar'];

export interface Subject extends Pick<Draft, 'patient' | 'patientKey' | 'patientIdentifiers'> {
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

  const contradicted = first && [...numbers, ...nhsNumbersOf(others)].some((n) => n.number !== first.number);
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
  const name = chosenName(located?.resource);
  const patient = {
    nhsNumber: nhsNumber ?? null,
    family: text(name, 'family') ?? (name?.given ? null : text(name, 'text')) ?? null,
    given: texts(name, 'given'),
    birthDate: text(located?.resource, 'birthDate') ?? null,
  };
  const local = [...identifiers(located?.resource), ...subjects.flatMap(identifiersOf)].filter(
    (id) => !isNhs(id.system),
  );
  const unnumbered = located ? patient : subjects.map(({ reference }) => text(reference, 'reference'));
  return {
    located,
    patient: located || nhsNumber ? patient : null,
    patientKey: nhsNumber ?? JSON.stringify([unnumbered, local]),
    patientIdentifiers: [...(nhsNumber ? [{ system: NHS_NUMBER, value: nhsNumber }] : []), ...local],
  };
}

function checkNhsNumber({ number, path }: NhsIdentifier, all: NhsIdentifier[], findings: Findings): void {
  if (!isValidNhsNumber(number)) {
    const fault = /^\d{10}$/.test(number) ? 'fails its check digit (mod 11)' : 'is not ten digits';
    findings.check('nhs-number-invalid', `The NHS number ${fault}, so it may be mistyped.`, `${path}.value`);
  }
  if (!all.some(({ identifier }) => isVerified(identifier))) {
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
  return distinct(
    all.flatMap(({ from, reference }) => texts(reference, 'reference').map((url) => resolve(from, url, 'Patient'))),
  );
}

/** XML can repeat what may stand only once, and two readers could then see two patients. */
function isRepeated({ from, name, reference }: Mention): boolean {
  return valuesOf(from.resource, name).length > 1 || valuesOf(reference, 'reference').length > 1;
}

function identifiersOf({ reference }: Mention): Identifier[] {
  const url = text(reference, 'reference');
  const conditional = url?.startsWith('Patient?') ? identifierInQuery(url) : undefined;
  return [...identifiers(reference), ...(conditional ? [conditional] : [])];
}

/** The NHS numbers that a resource's own subject leads to. */
export function subjectNumbers(from: Located): string[] {
  return nhsNumbersOf(mentions(from, 'subject')).map(({ number }) => number);
}

/** Those of the Patients that the references lead to, and then those that they state themselves. */
function nhsNumbersOf(all: Mention[]): NhsIdentifier[] {
  const stated = all.flatMap((mention) => {
    const path = `${mention.from.path}.${mention.name}.identifier`;
    const holders = [mention.reference, { identifier: identifiersOf(mention).map((one) => ({ ...one })) }];
    return holders.flatMap((holder) => nhsNumbersIn(holder, path)).map((one) => ({ ...one, path }));
  });
  return [...patientsOf(all).flatMap(({ resource, path }) => nhsNumbersIn(resource, path)), ...stated];
}

function nhsNumbersIn(holder: Element, path: string): NhsIdentifier[] {
  return children(holder, 'identifier').flatMap((identifier, index) => {
    if (!texts(identifier, 'system').some(isNhs) || identifier.use === 'old') return [];
    return valuesOf(identifier, 'value')
      .map((value) => (typeof value === 'string' || typeof value === 'number' ? normaliseNhsNumber(String(value)) : ''))
      .filter((number) => number !== '')
      .map((number) => ({ number, identifier, path: `${path}.identifier[${index}]` }));
  });
}

function isNhs(system: string | undefined): boolean {
  return system?.trim().toLowerCase() === NHS_NUMBER.toLowerCase();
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
        .map((reference) => resolve(document, text(reference, 'reference'), 'Encounter')),
    ),
  );
}
