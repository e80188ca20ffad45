import type { Resource } from '@gpdocs/fhir';
import { type Located, root, within } from '@gpdocs/fhir-letters';
import type { Locations } from '@gpdocs/inbox';
import type { Letter } from '@gpdocs/ingestion';

const PART_ID = /^([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})(?:\.(0|[1-9]\d{0,5}))?$/;

/** The id of a submission's entry, or of a document's attachment. */
export function partId(owner: string, index: number): string {
  return `${owner}.${index}`;
}

export function parsePartId(id: string): { owner: string; index?: number } | undefined {
  const [, owner, index] = PART_ID.exec(id) ?? [];
  return owner === undefined ? undefined : { owner, index: index === undefined ? undefined : Number(index) };
}

/** The main attachment has the document's own id. */
export function binaryId(documentId: string, index: number): string {
  return index === 0 ? documentId : partId(documentId, index);
}

/** Its place among the entries of the submission's outermost Bundle, if it is one of them. */
export function entryIndex({ path }: Located): number | undefined {
  const index = /^Bundle\.entry\[(\d+)\]\.resource$/.exec(path)?.[1];
  return index === undefined ? undefined : Number(index);
}

/** Where each entry of a transaction or a message can be read, given the ids that its letters are filed under. */
export function entryLocations(
  bundle: Resource,
  submissionId: string,
  letters: Letter[],
  ids: string[],
): Locations | undefined {
  if (bundle.resourceType !== 'Bundle' || bundle.type === 'document' || !Array.isArray(bundle.entry)) return undefined;
  const filed = new Map<string, string>();
  for (const [position, { path, attachments, enteredInError, replaces }] of letters.entries()) {
    const id = ids[position] ?? '';
    filed.set(`DocumentReference ${path}`, id);
    // A withdrawal's id may be that of the letter withdrawn, whose attachments are others.
    if (enteredInError && replaces) continue;
    attachments.forEach((attachment, index) => filed.set(`Binary ${attachment.path}`, binaryId(id, index)));
  }

  const locations: Locations = bundle.entry.map(() => null);
  for (const entry of within(root(bundle))) {
    const type = entry.resource.resourceType;
    const index = entryIndex(entry);
    const id = filed.get(`${type} ${entry.path}`);
    // These two only ask for a change of status.
    if (index === undefined || type === 'Parameters' || (type === 'DocumentReference' && !id)) continue;
    locations[index] = `${type}/${id ?? partId(submissionId, index)}`;
  }
  return locations;
}
