import type { Letter, Recipient } from '@gpdocs/ingestion';
import type { Message } from '../syntax/parse-message';
import type { Segment, Value } from '../syntax/segment';
import type { Context } from './context';

/** Only a guess at which of MSH-4's components is the code, and which the name. Nothing is routed by it. */
const LIKE_A_CODE = /^(R[A-Z\d]{2}([A-Z\d]{2})?|(?=.*\d)[A-Z\d]{3,9})$/;

export interface Person {
  display: string;
  family?: string;
  given: string[];
}

/** The sender's claim. MSH-4 is a code, a name, or a name and then a code. */
export function sendingOrganisation({ header }: Message): Letter['organisation'] {
  const [name, id] = [header.get(4), header.get(4, 2)];
  const ods = [id, name].find((one) => LIKE_A_CODE.test(one)) ?? null;
  return { ods, name: name && name !== ods ? name : null };
}

/** The patient's practice, and then any branch surgery. */
function registeredPractices(message: Message): string[] {
  const practices = message.first('PD1')?.all(3) ?? [];
  return practices.map((practice) => (practice(3) || practice(10)).toUpperCase());
}

/** The code of the practice that a message names for itself. It is empty if it names none. */
export function namedPractice(message: Message): string {
  const { header } = message;
  const [name, id] = [header.get(6), header.get(6, 2)];
  return registeredPractices(message)[0] || (id && !id.includes('.') ? id : name);
}

/** MSH-6 is not held against the practice, as it usually names the next system on the way. */
export function checkRecipient({ ods, redirectedFrom }: Recipient, { message, findings }: Context): void {
  const named = registeredPractices(message).filter(Boolean);
  if (!ods || named.length === 0 || named.some((code) => code === ods || code === redirectedFrom)) return;
  findings.check('recipient-mismatch', 'The letter says that the patient is registered at another practice.', 'PD1-3');
}

/** The first person who is named in these fields. */
export function firstPerson(fields: [Segment | undefined, number][]): Person | undefined {
  return fields.flatMap(([segment, field]) => segment?.all(field).map(personOf) ?? []).find(Boolean);
}

/** OBR-32 has the parts of a name as subcomponents, and other fields as components. Senders mix the two up. */
function personOf(value: Value): Person | undefined {
  const part = value(1, 2) ? (nth: number): string => value(1, nth) : (nth: number): string => value(nth, 1);
  const [family, given] = [part(2), [part(3), part(4)].filter(Boolean)];
  if (!family && given.length === 0) return undefined;
  return { display: [part(6), ...given, family].filter(Boolean).join(' '), family: family || undefined, given };
}

/** The number to call back about an order. */
export function telephoneOf(message: Message): string | undefined {
  const numbers = [message.first('ORC')?.all(14), message.first('OBR')?.all(17), message.first('ORC')?.all(23)];
  const written = numbers.flatMap((all) => all ?? []).map((one) => one(1) || one(12) || `${one(6)} ${one(7)}`.trim());
  return written.find(Boolean)?.slice(0, 300);
}
