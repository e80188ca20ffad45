import type { Flag, HistoryEntry, Reason, Status } from '@gpdocs/inbox';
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
};

const EVENT_WORDS: Record<string, string> = {
  received: 'Arrived in the inbox',
  collected: 'First opened',
  accepted: 'Accepted',
  rejected: 'Rejected',
  forwarded: "Sent to the practice's system",
  'forward-failed': "Could not be sent to the practice's system",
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

export function flagWords({ code, message }: Flag): { label: string; advice: string } {
  const [label, advice] = FLAG_WORDS[code] ?? [words(code), message];
  return { label, advice };
}

/** One for each kind: a letter may fail one check in several places. */
export function distinctFlags(flags: Flag[]): Flag[] {
  return [...new Map(flags.map((flag) => [flag.code, flag])).values()];
}

/** It leaves out who acted, which only the practice may see. */
export function historyLine({ at, event, reason, note }: HistoryEntry): HistoryLine {
  return { at, text: EVENT_WORDS[event] ?? words(event), reason: reason && REASON_WORDS[reason], note };
}
