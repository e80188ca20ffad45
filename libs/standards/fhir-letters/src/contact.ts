import { child, children, type Element, hasEnded, text, texts } from '@gpdocs/fhir';
import { MOST } from './limits';
import { follow, type Located } from './located';

const LONGEST = 300;

/** Where the patient lives now. */
export function addressOf(patient: Element | undefined): string | undefined {
  const all = inUse(patient, 'address');
  const address = all.find(({ use }) => use === 'home') ?? all[0];
  const parts = ['line', 'city', 'district', 'postalCode'].flatMap((name) => texts(address, name));
  return (text(address, 'text') ?? (parts.join(', ') || undefined))?.slice(0, LONGEST);
}

/** The first number that the document's authors or its custodian give. A patient's own is not the sender's. */
export function telephoneOf(document: Located): string | undefined {
  const references = ['author', 'custodian'].flatMap((name) => children(document.resource, name)).slice(0, MOST);
  const parties = references.flatMap((reference) => {
    const role = follow(document, reference, 'PractitionerRole');
    const behind = role ? ['practitioner', 'organization'].map((name) => child(role.resource, name)) : [reference];
    return [role, ...behind.map((one) => follow(role ?? document, one, 'Practitioner', 'Organization'))];
  });
  const numbers = parties.flatMap((party) => inUse(party?.resource, 'telecom'));
  return numbers.flatMap((one) => (one.system === 'phone' ? texts(one, 'value') : []))[0]?.slice(0, LONGEST);
}

function inUse(holder: Element | undefined, name: string): Element[] {
  return children(holder, name).filter((one) => one.use !== 'old' && !hasEnded(one));
}
