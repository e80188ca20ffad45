import type { Issue } from '@gpdocs/fhir';
import { type Document, type FhirDetails, type Flag, isRecalled, type Patient } from '@gpdocs/inbox';
import { advice, type Findings } from '../checks/findings';
import { type ClassifiedLetter, isDraft, isWithdrawal } from '../letter';

const inWords = new Intl.ListFormat('en-GB');

/**
 * A repeat gets the first answer, which its sender could take for more than it says: that the letter still stands, or
 * that a change to it was made. `stored` gives, by a letter's id, the document that its identifier led to.
 */
export function repeatWarnings(
  letters: ClassifiedLetter[],
  documents: Document[],
  stored: Map<string, string>,
  findings: Findings,
): Issue[] {
  const unpaired = new Set(documents.filter(({ id }) => ![...stored.values()].includes(id)));
  return letters.flatMap((letter) => {
    const byContent = [...unpaired].filter((one) => contentOf(one.details) === contentOf(letter));
    const document =
      documents.find(({ id }) => id === stored.get(letter.id)) ??
      byContent.find((one) => changes(letter, one, findings).length === 0) ??
      byContent[0] ??
      (letters.length === 1 ? documents[0] : undefined);
    if (!document || isWithdrawal(letter)) return [];
    unpaired.delete(document);
    return sentences(document, changes(letter, document, findings)).map((text) => advice(text, letter.path));
  });
}

/** Whether a letter says nothing that this version of it does not. */
export function isUnchanged(letter: ClassifiedLetter, { details }: Document): boolean {
  return (
    contentOf(letter) === contentOf(details) &&
    letter.type?.code === details.type?.code &&
    isDraft(letter.stated) === isDraft(details.fhir) &&
    restriction(letter.stated, []) === restriction(details.fhir, [])
  );
}

function contentOf({ patientKey, attachments }: { patientKey: string; attachments: { sha256: string }[] }): string {
  return [patientKey, ...attachments.map(({ sha256 }) => sha256)].join();
}

function sentences(document: Document, changed: string[]): string[] {
  const fate = document.status === 'withdrawn' ? 'withdrawn' : 'replaced';
  const recalled = `This letter was received before, and has since been ${fate}. Sending it again does not restore it.`;
  const ignored =
    `This letter was received before. The change to its ${inWords.format(changed)} was not applied. ` +
    'To correct a letter, send a new one that replaces it.';
  return [...(isRecalled(document) ? [recalled] : []), ...(changed.length > 0 ? [ignored] : [])];
}

/** The names of the details that are not content, and that differ. */
function changes(letter: ClassifiedLetter, { details }: Document, findings: Findings): string[] {
  const pairs = {
    title: [letter.title, details.title],
    date: [momentOf(letter.date), momentOf(details.date)],
    author: [letter.author, details.author],
    "patient's name": [nameOf(letter.patient), nameOf(details.patient)],
    'birth date': [letter.patient?.birthDate, details.patient?.birthDate],
    'care setting': [letter.careSetting?.code, details.careSetting?.code],
    'draft status': [isDraft(letter.stated), isDraft(details.fhir)],
    urgency: [letter.urgent ?? false, details.urgent ?? false],
    confidentiality: [
      restriction(letter.stated, findings.flagsOf(letter.path)),
      restriction(details.fhir, details.flags),
    ],
  };
  return Object.entries(pairs).flatMap(([name, [now, before]]) => (now === before ? [] : name));
}

/** One time can be written in many zones. */
function momentOf(date: string | null): number | string | null {
  return (date?.includes('T') && Date.parse(date)) || date;
}

function nameOf(patient: Patient | null): string {
  return JSON.stringify([patient?.family, patient?.given]);
}

function restriction(stated: Pick<FhirDetails, 'confidentiality'> | undefined, flags: Flag[]): string | undefined {
  const code = ['V', 'R'].find((level) => stated?.confidentiality?.includes(level));
  return code ?? (flags.some((flag) => flag.code === 'restricted') ? 'R' : undefined);
}
