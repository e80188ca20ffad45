import { ITK3_CODES } from '@gpdocs/itk3';

export const RECEIVED = '20013';
export const REPEATS = ['20007', '20008'];
export const SILENCE = 'silence';
/** We could not hand it to MESH, and MESH gave no code. */
export const UNSENT = 'unsent';
/** A response that has no ITK3 code. */
export const UNCODED = 'uncoded';

/** The responses that say whether the patient is the practice's. */
export const DECISIONS = {
  '30001': { event: 'accepted' },
  '30004': { event: 'accepted', note: "The practice's system says that the patient has recently died." },
  '30002': { event: 'rejected', reason: 'patient-unknown' },
  '30003': { event: 'rejected', reason: 'patient-left' },
} as const;

const BY_MESH: Record<string, string> = {
  '02': 'MESH found the message empty',
  '06': "MESH could not read the message's headers",
  '07': 'MESH does not take our mailbox for the sender',
  '08': 'MESH found no recipient in the message',
  '12': 'MESH does not know the mailbox that it was addressed to',
  '14': "The practice's system did not collect it from MESH within five days",
  '16': 'Our mailbox is not allowed to send this kind of message',
  '17': 'One of the two mailboxes is not registered for Send Document',
  'EPL-150': 'MESH has several mailboxes for the practice, and cannot choose',
  'EPL-151': 'MESH has no mailbox in which the practice takes Send Document',
  'EPL-152': 'MESH finds the NHS number invalid',
  'EPL-153': 'MESH cannot find the NHS number',
  'EPL-154': 'MESH finds that the birth date or the surname does not fit the NHS number',
};

const BY_SYSTEM: Record<string, string> = {
  '20001': 'it does not know the person that the message is addressed to',
  '20002': 'it does not serve the organisation that the message is addressed to',
  '20003': 'it does not know the sender',
  '20004': "an attachment's type is not approved",
  '20005': "it does not support an attachment's type",
  '20006': "it finds the message's header invalid",
  '20007': 'it says that it has had this message before',
  '20008': 'it says that it already has this letter',
  '20009': 'it finds the letter invalid, or cannot read it',
  '20010': 'it does not serve the organisation that the letter is addressed to',
  '20011': 'it does not know the person that the letter is addressed to',
  '20012': 'the sender is not authorised',
  '20014': 'it cannot apply the replacement or the withdrawal',
  '20015': 'the message is too large for it',
  [UNCODED]: 'its answer has no ITK3 code',
};

export function isDecision(code: string | null): code is keyof typeof DECISIONS {
  return code !== null && Object.hasOwn(DECISIONS, code);
}

/** Whether the practice's system gave this code, as against MESH or ourselves. */
export function isResponseCode(code: string | null): boolean {
  return code === UNCODED || /^\d{5}$/.test(code ?? '');
}

/** For a code of MESH's, from a refusal or a report. */
export function meshWords(code: string): string | undefined {
  return Object.hasOwn(BY_MESH, code) ? `${BY_MESH[code]} (code ${code}).` : undefined;
}

export function responseWords(code: string): string {
  const display = (ITK3_CODES as Record<string, string[] | undefined>)[code]?.[0]?.toLowerCase();
  const meaning = BY_SYSTEM[code] ?? display ?? 'its answer is not one that Send Document uses';
  return `The practice's system has not taken it: ${meaning} (code ${code}).`;
}
