import { v5 } from 'uuid';
import { type Element, type Issue, operationOutcome, type Resource } from '@gpdocs/fhir';
import type { Envelope, StoredSubmission } from '@gpdocs/inbox';
import { answeredId } from '@gpdocs/ingestion';

/** Any event is taken on R4. This one stands in the definitions, and in a response if the request's is unreadable. */
export const DOCUMENT_EVENT = { system: 'http://terminology.hl7.org/CodeSystem/v2-0003', code: 'T02' };

/** The response message. Its ids follow from the submission, so one that is sent again can be seen for a repeat. */
export function r4Response(submission: StoredSubmission, base: string): Resource {
  const { status, documentIds, details } = submission;
  const identifier = answeredId(submission);
  const id = (name: string): string => v5(`${identifier}/${name}`, submission.id);
  const source = details.envelope?.source;
  const timestamp = submission.receivedAt.toISOString();
  const filed = documentIds.map((documentId): Issue => ({
    severity: 'information',
    code: 'informational',
    text: `Stored as DocumentReference/${documentId}.`,
  }));
  const entries: Resource[] = [
    {
      resourceType: 'MessageHeader',
      id: id('MessageHeader'),
      ...eventOf(details.envelope),
      destination: source && /^\S+$/.test(source) ? [{ endpoint: source }] : undefined,
      source: { endpoint: base },
      response: {
        identifier,
        code: status === 'stored' ? 'ok' : 'fatal-error',
        details: { reference: `urn:uuid:${id('OperationOutcome')}` },
      },
    },
    { id: id('OperationOutcome'), ...operationOutcome([...filed, ...details.issues]) },
  ];
  return {
    resourceType: 'Bundle',
    id: id('Bundle'),
    identifier: { system: 'urn:ietf:rfc:3986', value: `urn:uuid:${id('Bundle')}` },
    type: 'message',
    timestamp,
    entry: entries.map((resource) => ({ fullUrl: `urn:uuid:${id(resource.resourceType)}`, resource })),
  };
}

/** A response has its request's event. */
function eventOf(envelope: Envelope | undefined): Element {
  const { system, code } = envelope?.event ?? DOCUMENT_EVENT;
  return code ? { eventCoding: { system, code } } : { eventUri: system };
}
