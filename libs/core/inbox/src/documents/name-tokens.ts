import { foldName, NHS_NUMBER } from '@gpdocs/patients';
import type { Document } from './document';
import type { Token } from './document-tokens';

/** What staff look for a letter by. Each is matched whole, through a keyed hash, so that names stay sealed. */
export interface Sought {
  nhsNumber?: string;
  birthDate?: string;
  family?: string;
  /** The sending organisation's name or code, or the sender's id. */
  from?: string;
  flag?: string;
}

/** The most telling comes first. */
export function soughtTokens({ nhsNumber, birthDate, family, from, flag }: Sought): Token[] {
  const all = [
    { name: 'patient', system: NHS_NUMBER, code: nhsNumber },
    { name: 'born', code: birthDate },
    { name: 'family', code: family && foldName(family) },
    { name: 'from', code: from && foldName(from) },
    { name: 'flag', code: flag },
  ];
  return all.flatMap(({ code, ...token }) => (code === undefined ? [] : { ...token, code }));
}

export function nameTokens(document: Document): Token[] {
  const { patient, organisation } = document.details;
  const senders = [document.sender, organisation.ods, organisation.name].flatMap((from) => from ?? []);
  return [
    ...soughtTokens({ family: patient?.family ?? undefined, birthDate: patient?.birthDate?.slice(0, 10) }),
    ...senders.flatMap((from) => soughtTokens({ from })),
    ...flagTokens(document),
  ].filter(({ code }) => code !== '');
}

export function flagTokens({ details }: Document): Token[] {
  return details.flags.flatMap(({ code }) => soughtTokens({ flag: code }));
}

/** Equal for the same bytes about the same patient. */
export function fingerprint(letter: { patientKey: string; attachments: { sha256: string }[] }): Token {
  return { name: 'fingerprint', code: [letter.patientKey, ...letter.attachments.map(({ sha256 }) => sha256)].join() };
}
