import { child, children, type Element, namesInUse, preferPresent, properSystem, text } from '@gpdocs/fhir';
import { NHS_NUMBER, normaliseNhsNumber } from '@gpdocs/patients';
import type { Fact } from './html';
import {
  addressText,
  conceptText,
  contactText,
  dateText,
  identifierText,
  joined,
  nameText,
  periodText,
  referenceText,
  type Resolve,
} from './wording';

const NOT_GIVEN = 'Not given';

const STATUS_WARNINGS = new Map([
  ['preliminary', 'Draft: the sender has not finalised this letter.'],
  ['amended', 'Amended: the sender changed this letter after it was finalised.'],
  ['entered-in-error', 'Entered in error: the sender says that this letter should not be used.'],
]);
const CONFIDENTIALITY_WARNINGS = new Map([
  ['R', 'Confidentiality: restricted.'],
  ['V', 'Confidentiality: very restricted.'],
]);

export function warningsFor(composition: Element): string[] {
  const status = text(composition, 'status') ?? 'final';
  const replaces = children(composition, 'relatesTo').some((relation) => relation.code === 'replaces');
  return [
    status === 'final' ? undefined : (STATUS_WARNINGS.get(status) ?? `Status: ${status}.`),
    CONFIDENTIALITY_WARNINGS.get(text(composition, 'confidentiality') ?? ''),
    replaces ? 'This letter replaces an earlier one.' : undefined,
  ].filter((warning) => warning !== undefined);
}

export function patientFacts(patient: Element | undefined): Fact[] {
  const [name, ...otherNames] = namesInUse(patient);
  const identifiers = children(patient, 'identifier');
  const isNhs = (identifier: Element): boolean => properSystem(text(identifier, 'system')) === NHS_NUMBER;
  const nhsNumbers = new Set(preferPresent(identifiers.filter((one) => isNhs(one) && text(one, 'value'))));
  const died = dateText(text(patient, 'deceasedDateTime')) ?? (patient?.deceasedBoolean === true ? 'Yes' : undefined);
  return [
    ['Name', [name ? nameText(name) : NOT_GIVEN]],
    ['NHS number', nhsNumbers.size > 0 ? [...new Set([...nhsNumbers].map(printedNhsNumber))] : [NOT_GIVEN]],
    ['Date of birth', [dateText(text(patient, 'birthDate')) ?? NOT_GIVEN]],
    ['Died', [died]],
    ['Sex', [text(patient, 'gender')?.replace(/^./, (initial) => initial.toUpperCase())]],
    ['Other names', otherNames.map(nameText)],
    ['Address', children(patient, 'address').map(addressText)],
    ['Contact', children(patient, 'telecom').map(contactText)],
    ['Other identifiers', identifiers.filter((identifier) => !nhsNumbers.has(identifier)).map(identifierText)],
  ];
}

export function letterFacts(composition: Element, resolve: Resolve): Fact[] {
  const distinct = (name: string): Element[] => [
    ...new Map(children(composition, name).map((reference) => [resolve(reference) ?? reference, reference])).values(),
  ];
  const party = (reference: Element): string | undefined =>
    joined([referenceText(reference, resolve), ...children(resolve(reference), 'telecom').map(contactText)]);
  const careSettings = children(composition, 'extension').filter((extension) =>
    /CareSettingType(-1)?$/.test(text(extension, 'url') ?? ''),
  );
  const attesters = children(composition, 'attester').map((attester) =>
    joined([
      ...children(attester, 'party').map((who) => referenceText(who, resolve)),
      dateText(text(attester, 'time')),
    ]),
  );
  const events = children(composition, 'event').map((event) =>
    joined([...children(event, 'code').map(conceptText), periodText(child(event, 'period'))]),
  );
  return [
    ['Date', [dateText(text(composition, 'date')) ?? NOT_GIVEN]],
    ['Type', [conceptText(child(composition, 'type'))]],
    ['Care setting', careSettings.map((extension) => conceptText(child(extension, 'valueCodeableConcept')))],
    ['Author', distinct('author').map(party)],
    ['Attested by', attesters],
    ['Organisation', distinct('custodian').map(party)],
    ['Event', events],
    ...distinct('encounter').flatMap((reference) => encounterFacts(reference, resolve)),
  ];
}

function encounterFacts(reference: Element, resolve: Resolve): Fact[] {
  const encounter = resolve(reference);
  const kind = joined(children(encounter, 'type').map(conceptText)) ?? conceptText(child(encounter, 'class'));
  const places = children(encounter, 'location').flatMap((location) => children(location, 'location'));
  return [
    ['Encounter', [kind ?? text(reference, 'display'), periodText(child(encounter, 'period'))]],
    ['Location', places.map((place) => referenceText(place, resolve))],
  ];
}

function printedNhsNumber(identifier: Element): string | undefined {
  const value = text(identifier, 'value');
  const digits = normaliseNhsNumber(value ?? '');
  return /^\d{10}$/.test(digits) ? `${digits.slice(0, 3)} ${digits.slice(3, 6)} ${digits.slice(6)}` : value;
}
