import { transliterate } from 'transliteration';
import type { Patient } from '@gpdocs/inbox';
import { type Outgoing, titleOf } from '@gpdocs/itk3';

// Both of these name the patient, so neither is ever logged.

const LONGEST_ADDRESS = 100;
const LONGEST_SUBJECT = 500;
const LONGEST_NAME = 100;

/** The address by which MESH finds a patient's registered practice. */
export function patientAddress({ nhsNumber, birthDate, family }: Patient): string {
  // An underscore would start a further part of the address.
  const surname = plain(plain(family ?? '').replaceAll('_', ' ')) || 'UNKNOWN';
  const born = birthDate?.slice(0, 10).replaceAll('-', '');
  return `GPPROVIDER_${nhsNumber}_${born}_${surname}`.slice(0, LONGEST_ADDRESS).trimEnd();
}

/** As the guide's SD-064 words it. The title gives way if the whole is too long. */
export function subjectOf(outgoing: Pick<Outgoing, 'document' | 'withdraws' | 'version'>): string {
  const { patient, organisation } = outgoing.document.details;
  const fullName = [...(patient?.given ?? []), patient?.family].join(' ');
  const [name, place, ods] = [fullName, organisation.name, organisation.ods].map(
    (part) => plain(part ?? '').slice(0, LONGEST_NAME) || 'unknown',
  );
  const rest = ` for ${name}, NHS Number: ${patient?.nhsNumber}, seen at ${place}, ${ods}, Version: ${outgoing.version}`;
  return (plain(titleOf(outgoing)) || 'Letter').slice(0, LONGEST_SUBJECT - rest.length) + rest;
}

/** In printable ASCII, which is all that every hop is sure to carry in a header. */
function plain(text: string): string {
  const latin = transliterate(text.slice(0, LONGEST_SUBJECT).normalize('NFKC').replace(/\s/g, ' '));
  return latin
    .replace(/[^ -~]/g, '')
    .replace(/ +/g, ' ')
    .trim();
}
