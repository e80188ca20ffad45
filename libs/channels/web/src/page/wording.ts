import type { Document, Flag, HistoryEntry, Reason, Status } from '@gpdocs/inbox';
import { words } from './formats';

export const REASON_WORDS: Record<Reason, string> = {
  'patient-unknown': 'Not a patient of this practice',
  'patient-left': 'The patient has left this practice',
  duplicate: 'The practice already has this letter',
  unreadable: 'The letter cannot be read',
  other: 'Another reason',
};

export const STATUS_TAGS: Record<Status, { text: string; colour: string }> = {
  new: { text: 'New', colour: 'blue' },
  collected: { text: 'Opened', colour: 'grey' },
  accepted: { text: 'Accepted', colour: 'green' },
  rejected: { text: 'Rejected', colour: 'red' },
  superseded: { text: 'Replaced', colour: 'purple' },
  withdrawn: { text: 'Withdrawn', colour: 'pink' },
};

/** A flag's own message tells the sender what to mend. These tell the practice what to do. */
const FLAG_WORDS: Record<string, [label: string, advice: string]> = {
  'fhir-invalid': ['Technical faults', 'The message had technical faults. Check that the letter reads as it should.'],
  'nhs-number-missing': ['No NHS number', 'Identify the patient from the letter itself.'],
  'nhs-number-invalid': ['NHS number is not valid', 'Do not rely on it. Match by name and date of birth.'],
  'nhs-number-unverified': ['NHS number not verified', 'Check the name and date of birth against your record.'],
  'content-mismatch': ['File may not open', 'A file is not of the kind that the sender says it is.'],
  'recipient-mismatch': ['Names another practice', 'Check that the patient is yours.'],
  'not-final': ['Draft', 'The sender has not marked this letter as final.'],
  restricted: ['Confidential', 'The sender has restricted this letter. Take care over who can see it.'],
  'possible-duplicate': ['Possible duplicate', 'The same content has already come for this patient.'],
  'replaces-unknown': ['Replaces a letter not held', 'Look for an earlier version that came by another route.'],
  'birth-date-implausible': ['Date of birth looks wrong', 'Do not rely on it. Match by NHS number and name.'],
  'attachment-unusual': ['Unusual attachment', 'A further file cannot be shown here. Download it if you need it.'],
  'attachment-unreadable': ['File does not open', 'If you cannot open it either, reject the letter as unreadable.'],
  'other-patient-in-text': [
    'May be about someone else',
    'Read it before you file it, and check whom each page is about.',
  ],
  redirected: ['Sent to a closed practice', 'It has come to you as the successor. Check that the patient is yours.'],
  undeliverable: ['Cannot go by MESH', 'It will not reach your clinical system. File it from here.'],
  'patient-not-found': ['NHS number not known', 'Do not rely on it. Match by name and date of birth.'],
  'patient-mismatch': [
    'Details do not match',
    'The NHS number may be that of another patient. Do not file it by the number.',
  ],
  'patient-name-differs': [
    'Name differs',
    'The date of birth fits, but the name does not. Check for a twin, or a change of name.',
  ],
  'nhs-number-superseded': ['Old NHS number', 'The patient now has another number. Look under both.'],
  'patient-deceased': [
    'Patient has died',
    'A death is recorded nationally. Check before anyone contacts the patient or family.',
  ],
  'patient-not-registered': [
    'Not registered here',
    'Check that the patient is yours. If not, reject it so that the sender knows.',
  ],
  'patient-unchecked': [
    'Patient not checked yet',
    'The national record did not answer. Check the details against your own.',
  ],
};

export const FLAG_CHOICES = Object.entries(FLAG_WORDS)
  .map(([value, [text]]) => ({ value, text }))
  .sort((a, b) => a.text.localeCompare(b.text));

/** Their messages say which attachment and page. */
const WITH_MESSAGE = ['attachment-unreadable', 'other-patient-in-text'];

const EVENT_WORDS: Record<string, string> = {
  received: 'Arrived in the inbox',
  'not-fully-read': 'Its files were not fully checked',
  'patient-checked': 'Patient checked with PDS',
  flagged: 'Flagged by a late check with PDS',
  collected: 'First opened',
  accepted: 'Accepted',
  rejected: 'Rejected',
  undone: 'Decided, and then undone',
  reopened: 'Put back to wait',
  forwarded: "Sent to the practice's system",
  'forward-failed': "Could not be sent to the practice's system",
  sent: "Sent by MESH to the practice's system",
  delivered: "The practice's system has it",
  'delivery-overdue': "No word yet from the practice's system",
  'delivery-failed': "Not delivered to the practice's system",
  'delivery-noted': 'A note on its delivery',
  superseded: 'Replaced by the sender',
  withdrawn: 'Withdrawn by the sender',
};

export interface HistoryLine {
  at: string;
  text: string;
  by?: string;
  reason?: string;
  note?: string;
}

export function flagWords({ code, message }: Flag): Flag & { label: string; advice: string } {
  const [label, advice] = FLAG_WORDS[code] ?? [words(code), message];
  return { code, message, label, advice: WITH_MESSAGE.includes(code) ? `${message} ${advice}` : advice };
}

/** What to say of a delivery that has failed or is overdue. */
export function deliveryTrouble({
  delivery,
}: Document): { label: string; colour: string; message: string } | undefined {
  if (!delivery?.message) return undefined;
  const [label, colour] = delivery.state === 'failed' ? ['Delivery failed', 'red'] : ['Delivery overdue', 'orange'];
  return { label, colour, message: delivery.message };
}

/** One for each kind, with all of its messages: a letter may fail one check in several places. */
export function distinctFlags(flags: Flag[]): Flag[] {
  const messages = new Map<string, Set<string>>();
  for (const { code, message } of flags) messages.set(code, (messages.get(code) ?? new Set<string>()).add(message));
  return [...messages].map(([code, all]) => ({ code, message: [...all].join(' ') }));
}

/** It leaves out who acted, which only the practice may see. */
export function historyLine({ at, event, reason, note }: HistoryEntry): HistoryLine {
  return { at, text: EVENT_WORDS[event] ?? words(event), reason: reason && REASON_WORDS[reason], note };
}
