import { serialise } from '@gpdocs/fhir';
import {
  documentReference,
  gpTransaction,
  mhdTransaction,
  r4Document,
  r4Message,
  sendDocument,
  tocDocument,
} from './builders';
import type { Practice } from './practice';

const route = (name: string, build, version: 'R4' | 'STU3', format: 'json' | 'xml', path?: string) => ({
  name: `${name} in ${format}`,
  build,
  version,
  write: (resource): string => serialise(resource, version, format),
  /** Takes a resource, or text or bytes to send as they are. */
  send(practice: Practice, body, parameters = '', sender = practice.sender) {
    const url = path === undefined ? practice.documents : `/fhir/${practice.ods}/${version}${path}`;
    const headers = { 'content-type': `application/fhir+${format}${parameters}`, prefer: 'return=OperationOutcome' };
    return sender.post(url, body.resourceType ? serialise(body, version, format) : body, headers);
  },
});

/** Each shape of FHIR letter on its route, with the two formats shared out among them. */
export const EVERY_ROUTE = [
  route('the GP practice route', gpTransaction, 'R4', 'json'),
  route('an MHD transaction', mhdTransaction, 'R4', 'xml', ''),
  route('a DocumentReference', documentReference, 'R4', 'json', '/DocumentReference'),
  route('an R4 document', r4Document, 'R4', 'xml', '/Bundle'),
  route('an R4 message', r4Message, 'R4', 'json', '/$process-message'),
  route('Send Document', sendDocument, 'STU3', 'xml', '/$process-message'),
  route('Transfer of Care', tocDocument, 'STU3', 'json', '/Bundle'),
];

/** The warnings that a sender is given about a stored submission, as one text. */
export async function warningsOf(practice: Practice, reply): Promise<string> {
  const { body } = await practice.sender.get(`/api/v1/submissions/${reply.headers.get('x-submission-id')}`);
  return JSON.stringify(body.issues);
}
