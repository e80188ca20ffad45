import { children, type Element, type Issue, operationOutcome, type Resource } from '@gpdocs/fhir';
import { type Located, root, within } from '@gpdocs/fhir-letters';
import { asSenderSees, type Document, type Locations } from '@gpdocs/inbox';
import {
  atVersion,
  binaryResource,
  entryIndex,
  entryView,
  methodOf,
  nhsNumbersOf,
  parsePartId,
  replacementFor,
  toDocumentReference,
} from '@gpdocs/r4';
import type { Return } from '../http/prefer';
import { etag, storedOutcome } from '../http/versioned';
import type { Filed } from './create.service';

const ENTRY = /^Bundle\.entry\[(\d+)\]/;

export const PURGED: Issue = {
  severity: 'information',
  code: 'informational',
  text: 'This document was delivered earlier, and has since been purged. It can no longer be read here.',
};

/** A document as its sender was first told of it, so that a repeat gets the first answer. */
export function asFiled(document: Document, { letters, documents }: Filed): Document {
  const isWithdrawal = letters[documents.indexOf(document)]?.enteredInError && document.status === 'withdrawn';
  const seen = asSenderSees(document);
  return isWithdrawal ? seen : (atVersion(seen, 1) ?? seen);
}

/** One entry for each of the request's, in its order. */
export function transactionResponse(filed: Filed, locations: Locations, base: string, wanted: Return): Resource {
  const { submission, resource, letters, ids, documents } = filed;
  const located = new Map(within(root(resource)).map((one) => [entryIndex(one), one]));
  const issuesAt = issuesByEntry(filed, locations, located);
  const purged = ids.filter((_, position) => !documents[position]);

  function stored(entry: Located, location: string): { resource: Resource; isNew: boolean } {
    const [type, id = ''] = location.split('/');
    const document = documents.find((one) => one?.id === parsePartId(id)?.owner);
    const isNew = filed.isNew && (document?.submissionId ?? submission.id) === submission.id;
    if (type === 'DocumentReference' && document) {
      return { resource: toDocumentReference(asFiled(document, filed), base), isNew };
    }
    const attachment = document?.details.attachments[parsePartId(id)?.index ?? 0];
    if (attachment) return { resource: binaryResource(id, attachment.contentType), isNew };
    return { resource: entryView(entry, id, submission.receivedAt, locations), isNew };
  }

  const entries = children(resource, 'entry').map((request, index): Element => {
    const issues = issuesAt.get(index) ?? [];
    const warnings = issues.length > 0 ? operationOutcome(issues) : undefined;
    const outcome = wanted === 'operationoutcome' ? storedOutcome(issues) : warnings;
    if (methodOf(request) !== 'POST') {
      const target = documents[replacementFor(request, letters)]?.replaces;
      // A target that has not arrived is superseded when it does.
      const location = target ? `DocumentReference/${target}` : undefined;
      return { response: { status: target ? '200 OK' : '202 Accepted', location, outcome } };
    }
    const [entry, location] = [located.get(index), locations[index]];
    if (!entry || !location) return { response: { status: '200 OK', outcome } };
    if (purged.includes(parsePartId(location.split('/')[1] ?? '')?.owner ?? '')) {
      const told = operationOutcome([PURGED, ...issues]);
      return { response: { status: '200 OK', location: `${location}/_history/1`, outcome: told } };
    }
    const created = stored(entry, location);
    const { versionId, lastUpdated } = created.resource.meta as { versionId: string; lastUpdated: string };
    return {
      fullUrl: wanted === 'representation' ? `${base}/${location}` : undefined,
      resource: wanted === 'representation' ? created.resource : undefined,
      response: {
        status: created.isNew ? '201 Created' : '200 OK',
        location: `${location}/_history/${versionId}`,
        etag: etag(versionId),
        lastModified: lastUpdated,
        outcome,
      },
    };
  });
  return { resourceType: 'Bundle', id: submission.id, type: 'transaction-response', entry: entries };
}

/** A flag goes with a document, where a sender will look for it; any other warning with the entry that it is about. */
function issuesByEntry(
  { submission, letters, documents, resource }: Filed,
  locations: Locations,
  located: Map<number | undefined, Located>,
): Map<number, Issue[]> {
  const indexOf = (path = ''): number => Number(ENTRY.exec(path)?.[1] ?? NaN);
  const count = children(resource, 'entry').length;
  const issuesAt = new Map<number, Issue[]>();
  for (const stored of submission.details.issues) {
    // It names an entry by its place in the first request.
    const location = submission.details.locations?.[indexOf(stored.expression)];
    const own = location && locations.includes(location) ? locations.indexOf(location) : indexOf(stored.expression);
    const issue = { ...stored, expression: stored.expression?.replace(ENTRY, `Bundle.entry[${own}]`) };
    const entry = located.get(own);
    const flagged = letters.filter((_, position) =>
      documents[position]?.details.flags.some(({ code }) => issue.coding?.some((coding) => coding.code === code)),
    );
    const letter =
      flagged.find(({ path }) => indexOf(path) === own) ??
      flagged.find(({ patientKey }) => entry && nhsNumbersOf(entry).includes(patientKey)) ??
      flagged[0];
    const index = !letter && own < count ? own : indexOf((letter ?? letters[0])?.path);
    issuesAt.set(index, [...(issuesAt.get(index) ?? []), issue]);
  }
  return issuesAt;
}
