import { SNOMED } from '@gpdocs/classification';
import { type Document, type DocumentDetails, fingerprint, type Locations, received, type Token } from '@gpdocs/inbox';
import { NHS_NUMBER } from '@gpdocs/patients';
import { timeRange } from '@gpdocs/platform';
import { type ClassifiedLetter, isWithdrawal } from '../letter';
import type { Filing } from './filing';
import { canonical, isUnique } from './identifiers';

export function toDocument(
  letter: ClassifiedLetter,
  { record, practice, findings, written }: Filing,
  replaces: string | undefined,
  links: Pick<DocumentDetails, 'appends' | 'addenda'>,
  locations: Locations | undefined,
): Document {
  const { id, queue, forAction, standard, title, date, type, careSetting, events, patient, patientKey } = letter;
  const { organisation, author, identifiers, aliases, types, patientIdentifiers, stated } = letter;
  const { sender, receivedAt } = record;
  const flags = findings.flagsOf(letter.path);
  const attachments = letter.attachments.map(({ bytes, path, unusual, ...attachment }) => ({
    ...attachment,
    ...written.placeOf(attachment.sha256),
  }));
  const [arrival, note] = [received(receivedAt), letter.notFullyRead];
  const isValid = !flags.some(({ code }) => code === 'fhir-invalid');
  return {
    id,
    submissionId: record.id,
    practice: practice.ods,
    sender,
    position: null,
    receivedAt,
    updatedAt: receivedAt,
    datedAt: timeRange(date ?? '')?.start ?? receivedAt,
    decidedAt: null,
    status: 'new',
    queue,
    forAction,
    urgent: letter.urgent ?? false,
    undoUntil: null,
    undoStatus: null,
    work: {},
    replaces: replaces ?? null,
    replacedBy: null,
    history: [arrival, ...(note ? [{ ...arrival, event: 'not-fully-read', note } as const] : [])],
    details: {
      ...{ standard, title, date, type, careSetting, events, patient, patientKey, organisation, author },
      ...{ attachments, flags, identifiers, aliases },
      ...links,
      sex: letter.sex,
      address: letter.address,
      match: letter.match,
      urgent: letter.urgent,
      telephone: letter.telephone,
      fhir: { ...stated, types, patientIdentifiers, reference: isValid ? letter.reference?.(locations) : undefined },
      awaits:
        letter.replaces && !replaces && letter.revises !== 'if-draft'
          ? { target: letter.replaces, withdraws: isWithdrawal(letter) }
          : undefined,
    },
  };
}

export function aliasToken(value: string): Token {
  return { name: 'alias', code: canonical(value) };
}

/** Many senders use the id 1, and theirs must not crowd this sender's out of a search. */
export function localAliasToken(sender: string, value: string): Token {
  return { name: 'local-alias', code: JSON.stringify([sender, canonical(value)]) };
}

export function awaitsToken(sender: string, value: string): Token {
  return { name: 'awaits', code: JSON.stringify([sender, canonical(value)]) };
}

export function nhsNumberToken(code: string): Token {
  return { name: 'patient', system: NHS_NUMBER, code };
}

/** Finds where a sender's earlier letters about a patient went. */
export function sentToken(sender: string, patientKey: string): Token {
  return { name: 'sent', code: JSON.stringify([sender, patientKey]), anyPractice: true };
}

/** All that the document can be found by: in searches, and by later submissions. */
export function tokensOf(letter: ClassifiedLetter, { sender, details }: Document): Token[] {
  const { match, patientKey } = letter;
  const classified = letter.type ? [{ system: SNOMED, code: letter.type.code }] : [];
  return [
    ...letter.patientIdentifiers.map(({ system, value }) => ({ name: 'patient', system, code: value })),
    ...letter.identifiers.map(({ system, value }) => ({ name: 'identifier', system, code: value })),
    ...[...classified, ...letter.types].map(({ system, code }) => ({ name: 'type', system, code })),
    ...letter.careSettings.map(({ system, code }) => ({ name: 'setting', system, code })),
    ...letter.eventCodes.map(({ system, code }) => ({ name: 'event', system, code })),
    ...letter.aliases.map(({ value }) => aliasToken(value)),
    ...letter.aliases.flatMap(({ value }) => (isUnique(value) ? [] : localAliasToken(sender, value))),
    ...(details.awaits ? [awaitsToken(sender, details.awaits.target.value)] : []),
    ...(details.appends && !details.appends.id ? [awaitsToken(sender, details.appends.target.value)] : []),
    ...(match && match.nhsNumber !== patientKey ? [nhsNumberToken(match.nhsNumber)] : []),
    sentToken(sender, patientKey),
    fingerprint(letter),
  ];
}
