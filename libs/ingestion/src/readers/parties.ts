import { child, children, type Element, text, texts } from '@gpdocs/fhir';
import type { FhirDetails } from '@gpdocs/inbox';
import type { Findings } from '../checks/findings';
import type { Itk3Code } from '../itk3/response-codes';
import { chosenName, fullName, identifiers } from './elements';
import { MOST } from './limits';
import { follow, type Located } from './located';
import type { Draft } from './reader';

export const ODS_CODE = 'https://fhir.nhs.uk/Id/ods-organization-code';

export type Organisation = Draft['organisation'];

export function odsCode(holder: Element | undefined): string | undefined {
  return identifiers(holder)
    .find(({ system }) => system === ODS_CODE)
    ?.value.trim();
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
    return [{ ods: ods ?? null, name: text(organisation, 'name') ?? text(target, 'display') ?? null }];
  });
}

/** The first candidate. An ITK3 header's Organization may have no name, so another with its code lends one. */
export function sendingOrganisation(candidates: Organisation[]): Organisation {
  const [first = { ods: null, name: null }] = candidates;
  return { ods: first.ods, name: candidates.find(({ ods, name }) => ods === first.ods && name)?.name ?? null };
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
  return authoringPeople(document)
    .map(chosenName)
    .map((name) => ({ family: text(name, 'family'), given: texts(name, 'given') }));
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

export function registeredPractices(patient: Located | undefined): Organisation[] {
  return organisations(patient, children(patient?.resource, 'generalPractitioner'));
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
  practice: string,
  findings: Findings,
  where: { text: string; expression: string; itk3?: Itk3Code },
): void {
  const codes = named.flatMap(({ ods }) => ods?.toUpperCase() ?? []);
  if (codes.length > 0 && !codes.includes(practice)) {
    findings.check('recipient-mismatch', where.text, where.expression, { itk3: where.itk3 ?? '20010' });
  }
}
