import { serialise } from '@gpdocs/fhir';
import type { Located } from '@gpdocs/fhir-letters';
import type { Document } from '@gpdocs/inbox';
import type { Letter } from '@gpdocs/ingestion';
import { nhsNumbersOf } from '@gpdocs/r4';

type Described = Pick<Letter, 'patientKey' | 'identifiers'> & { attachments: { sha256: string }[] };
type Test = (letter: Letter, document: Document) => boolean;

const contentOf = ({ patientKey, attachments }: Described): string =>
  [patientKey, ...attachments.map(({ sha256 }) => sha256)].join();
const namesOf = ({ identifiers }: Described): string =>
  JSON.stringify(identifiers.map(({ system, value }) => `${system}|${value}`).sort());

/** The surest first. A withdrawal stands for the letter that it withdrew, and a later release may render otherwise. */
const TESTS: Test[] = [
  (letter, { details }) => contentOf(letter) === contentOf(details) && namesOf(letter) === namesOf(details),
  ({ enteredInError, replaces, patientKey }, { id, details }) =>
    enteredInError &&
    patientKey === details.patientKey &&
    [id, ...details.aliases.map(({ value }) => value)].includes(replaces?.value ?? ''),
  (letter, { details }) => contentOf(letter) === contentOf(details),
  (letter, { details }) => letter.patientKey === details.patientKey,
];

/** For a repeat, whose order may differ from the first's: the id that each letter is filed under. */
export function pairDocuments(letters: Letter[], ids: string[], stored: Document[]): string[] {
  const free = [...ids];
  const byId = new Map(stored.map((document) => [document.id, document]));
  const paired = new Map<Letter, string | undefined>();
  for (const test of TESTS) {
    for (const letter of letters.filter((one) => !paired.has(one))) {
      const at = free.findIndex((id) => {
        const document = byId.get(id);
        return document && test(letter, document);
      });
      if (at >= 0) paired.set(letter, free.splice(at, 1)[0]);
    }
  }
  // What is left has been purged, so nothing remains to compare.
  return letters.flatMap((letter) => paired.get(letter) ?? free.shift() ?? []);
}

/**
 * For each entry of a repeat, the first submission's entry that stands in for it: one that says the same, or else the
 * only one of its type and patient. Where there is doubt there is none.
 */
export function pairEntries(repeated: Located[], first: Located[]): Map<Located, Located> {
  const kindOf = (entry: Located): string => [entry.resource.resourceType, ...nhsNumbersOf(entry)].join();
  const wholeOf = (entry: Located): string => kindOf(entry) + serialise(entry.resource, 'R4', 'json');
  const paired = new Map<Located, Located>();

  const same = grouped(first.toReversed(), wholeOf);
  for (const entry of repeated) {
    const earlier = same.get(wholeOf(entry))?.pop();
    if (earlier) paired.set(entry, earlier);
  }

  const left = grouped([...same.values()].flat(), kindOf);
  const unpaired = repeated.filter((entry) => !paired.has(entry));
  for (const [kind, [entry, ...rivals]] of grouped(unpaired, kindOf)) {
    const [earlier, ...others] = left.get(kind) ?? [];
    if (entry && earlier && rivals.length + others.length === 0) paired.set(entry, earlier);
  }
  return paired;
}

function grouped(entries: Located[], keyOf: (entry: Located) => string): Map<string, Located[]> {
  const groups = new Map<string, Located[]>();
  for (const entry of entries) {
    const key = keyOf(entry);
    if (!groups.get(key)?.push(entry)) groups.set(key, [entry]);
  }
  return groups;
}
