import { errorIssue, operationOutcome } from '@gpdocs/fhir';
import { replyHeaders, schemaNamed } from '@gpdocs/http';
import type { Examples, Operation, Reply } from './types';

const RETRY = replyHeaders('Retry-After');
const HEADERS: Record<string, Reply['headers']> = { 401: replyHeaders('WWW-Authenticate'), 429: RETRY, 503: RETRY };

/** Adds the errors that follow from an operation's inputs, and gives every error its OperationOutcome. */
export function withErrors(operation: Operation, method: string): Operation {
  const responses = { ...operation.responses };
  for (const [status, description] of Object.entries(likelyErrors(operation, method))) {
    if (description) responses[status] ??= { description };
  }
  for (const [status, reply] of Object.entries(responses)) {
    if (/^[23]/.test(status)) {
      responses[status] = { ...reply, description: reply.description || successInWords(reply) };
      continue;
    }
    const examples = status in EXAMPLES ? { usual: { $ref: `#/components/examples/error-${status}` } } : undefined;
    const content = reply.content ?? { 'application/fhir+json': { schema: schemaNamed('OperationOutcome'), examples } };
    responses[status] = { ...reply, headers: { ...reply.headers, ...HEADERS[status] }, content };
  }
  return { ...operation, responses };
}

/** OpenAPI demands a description, where a controller may give only a type. */
function successInWords({ content }: Reply): string {
  return content ? 'Done. The body shows it as it now stands.' : 'Done. There is no body.';
}

function likelyErrors(
  { parameters = [], requestBody, security }: Operation,
  method: string,
): Record<string, string | false | undefined> {
  const has = (place: string): boolean => parameters.some((one) => one.in === place);
  const actsOnOne = ['post', 'patch'].includes(method) && parameters.some(({ name }) => name === 'id');
  return {
    400: (requestBody ?? has('query')) && 'The request is not valid. Each issue names a fault and its place.',
    404: has('path') && 'What the path names does not exist, or is not yours.',
    409: actsOnOne && 'Its present state does not allow this.',
    413: requestBody && 'The body is too large.',
    415: requestBody && 'The body is of a media type that this route does not take.',
    429: security && 'This client has made too many requests. Try again after Retry-After.',
    503: security && 'Something that gpdocs depends on is down or busy. Try again after Retry-After.',
    default: 'Any other fault.',
  };
}

const INVALID = errorIssue('invalid', 'BAD_REQUEST', 'The body is not valid JSON.', 'http.body');

const EXAMPLES = {
  400: INVALID,
  401: errorIssue('login', 'ACCESS DENIED', 'Send a bearer token.', 'http.Authorization'),
  403: errorIssue('forbidden', 'ACCESS DENIED', 'The token is not for this practice.', 'http.Authorization'),
  404: errorIssue('not-found', 'NO_RECORD_FOUND', 'This practice has no such document.', 'http.url'),
  409: errorIssue('conflict', 'BAD_REQUEST', 'The document has already been accepted.', 'http.url'),
  413: errorIssue('too-long', 'BAD_REQUEST', 'The body is too large.', 'http.body'),
  415: errorIssue('not-supported', 'MISSING_OR_INVALID_HEADER', 'Send JSON.', 'http.Content-Type'),
  416: errorIssue('value', 'BAD_REQUEST', 'The range lies outside the content.', 'http.Range'),
  422: errorIssue('value', 'INVALID_NHS_NUMBER', 'The NHS number is not valid.', 'Bundle.entry[2].resource.identifier'),
  429: errorIssue('throttled', 'BAD_REQUEST', 'There have been too many requests.', 'http'),
  503: errorIssue('transient', 'INTERNAL_SERVER_ERROR', 'The database cannot be reached.', 'http'),
  '4XX': INVALID,
  default: errorIssue('exception', 'INTERNAL_SERVER_ERROR', 'Something went wrong in gpdocs.', 'http'),
};

export function errorExamples(): Examples {
  return Object.fromEntries(
    Object.entries(EXAMPLES).map(([status, issue]) => [`error-${status}`, { value: operationOutcome([issue]) }]),
  );
}
