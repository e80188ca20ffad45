import {
  child,
  children,
  type Element,
  hasEnded,
  nameParts,
  namesInUse,
  preferPresent,
  properSystem,
  text,
} from '@gpdocs/fhir';
import type { FhirDetails } from '@gpdocs/inbox';
import type { Codes, Findings, Letter, Recipient } from '@gpdocs/ingestion';
import { fullName, referenceIdentifiers } from './elements';
import { MOST } from './limits';
import { follow, type Located } from './located';

export const ODS_CODE = 'https://fhir.nhs.uk/Id/ods-organization-code';

/** An organisation's address in the NHS's directory, or its code written after the system. */
const ODS_URL =
  /^https?:\/\/(?:fhir\.nhs\.uk\/Id\/ods-organi[sz]ation-code[/|]|directory\.spineservices\.nhs\.uk\/STU3\/Organization\/)(\w{1,12})$/i;

export type Organisation = Letter['organisation'] & Pick<Letter, 'telephone'>;

/** Of an Organization, or of a Reference to one. */
export function odsCode(holder: Element | undefined): string | undefined {
  const isOds = (system: string | undefined): boolean => properSystem(system) === ODS_CODE;
  const own = children(holder, 'identifier').filter((one) => isOds(text(one, 'system')));
  const all = referenceIdentifiers({ identifier: preferPresent(own), reference: holder?.reference });
  return all.find(({ system }) => isOds(system))?.value.trim() ?? ODS_URL.exec(text(holder, 'reference') ?? '')?.[1];
}

/** The organisations that References name: directly, through a PractitionerRole, or by ODS code alone. */
export function organisations(from: Located | undefined, references: Element[]): Organisation[] {
  if (!from) return [];
  return references.slice(0, MOST).flatMap((reference) => {
    const role = follow(from, reference, 'PractitionerRole');
    const target = role ? child(role.resource, 'organization') : reference;
    const organisation = follow(role ?? from, target, 'Organization')?.resource;
    const ods = odsCode(organisation) ?? odsCode(target);
    if (!organisation && !ods) return [];
    const phones = children(organisation, 'telecom').filter(({ system, use }) => system === 'phone' && use !== 'old');
    const telephone = text(preferPresent(phones)[0], 'value');
    return [{ ods: ods ?? null, name: text(organisation, 'name') ?? text(target, 'display') ?? null, telephone }];
  });
}

/** The first candidate. An ITK3 header's Organization may have no name, so another with its code lends one. */
export function sendingOrganisation(candidates: Organisation[]): Pick<Letter, 'organisation' | 'telephone'> {
  const [first = { ods: null, name: null }] = candidates;
  const same = candidates.filter(({ ods }) => ods === first.ods);
  const name = same.find((one) => one.name)?.name ?? null;
  // With no code to go by, only the name shows whose number it is.
  const telephone = same.find((one) => one.telephone && (first.ods ?? one.name === name))?.telephone;
  return { organisation: { ods: first.ods, name }, telephone };
}

function authoringPeople(document: Located): Element[] {
  const people = children(document.resource, 'author').flatMap((reference) => {
    const role = follow(document, reference, 'PractitionerRole');
    const person = role ? child(role.resource, 'practitioner') : reference;
    return follow(role ?? document, person, 'Practitioner', 'Patient', 'RelatedPerson')?.resource ?? [];
  });
  return [...new Set(people)];
}

export function authorNames(document: Located): FhirDetails['authors'] {
  return authoringPeople(document).map((person) => nameParts(namesInUse(person)[0]));
}

export function authorOf(document: Located): string | null {
  const authors = children(document.resource, 'author');
  const people = authoringPeople(document).map(fullName);
  const others = [
    ...authors.map((one) => text(one, 'display')),
    ...organisations(document, authors).map((o) => o.name),
  ];
  return [...people, ...others].find(Boolean) ?? null;
}

/** A registration that has ended says nothing of where the patient is now. */
export function registeredPractices(patient: Located | undefined): Organisation[] {
  if (!patient) return [];
  const isOver = (reference: Element): boolean => {
    const target = follow(patient, reference, 'PractitionerRole', 'Organization')?.resource;
    const allEnded = (holder: Element | undefined): boolean =>
      holder?.identifier !== undefined && children(holder, 'identifier').every(hasEnded);
    return allEnded(reference) || allEnded(target) || hasEnded(target) || target?.active === false;
  };
  const registrations = children(patient.resource, 'generalPractitioner').slice(0, MOST);
  return organisations(
    patient,
    registrations.filter((reference) => !isOver(reference)),
  );
}

export function informationRecipients(composition: Located | undefined): Organisation[] {
  const references = children(composition?.resource, 'extension')
    .filter((extension) => /InformationRecipient/i.test(text(extension, 'url') ?? ''))
    .flatMap((extension) => children(extension, 'valueReference'));
  return organisations(composition, references);
}

/** Recipients with no ODS code say nothing either way. */
export function checkRecipients(
  named: Organisation[],
  { ods: own, redirectedFrom }: Recipient,
  findings: Findings,
  where: { text: string; expression: string; cause?: Codes['cause'] },
): void {
  const codes = named.flatMap(({ ods }) => ods?.toUpperCase() ?? []);
  if (codes.length > 0 && !codes.some((code) => code === own || code === redirectedFrom)) {
    findings.check('recipient-mismatch', where.text, where.expression, { cause: where.cause ?? 'recipient-mismatch' });
  }
}
