import { randomUUID } from 'node:crypto';
import { maxHeaderSize, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyRequest } from 'fastify';
import { errorIssue, type IssueType, operationOutcome, OutcomeError, serialise } from '@gpdocs/fhir';
import { log } from '@gpdocs/platform';

const fault = (status: number, code: IssueType, text: string, expression = 'http'): OutcomeError =>
  new OutcomeError(status, [errorIssue(code, 'BAD_REQUEST', text, expression)]);

function explain(code: string | undefined): OutcomeError {
  switch (code) {
    case 'ERR_HTTP_REQUEST_TIMEOUT':
      return fault(408, 'timeout', 'The request did not arrive in time. Send it again.');
    case 'HPE_HEADER_OVERFLOW':
      return fault(431, 'too-long', `The URL and headers are larger than the limit of ${maxHeaderSize} bytes.`);
    default:
      return fault(400, 'structure', 'The request is not valid HTTP: check its first line, headers and framing.');
  }
}

/** Answers what Node's HTTP parser refused. There is no request to reply to, so this writes to the socket. */
export function answerProtocolError({ code }: NodeJS.ErrnoException, socket: Socket): void {
  const { status, issues } = explain(code);
  const body = serialise(operationOutcome(issues), 'R4', 'json');
  const [requestId, correlationId] = [randomUUID(), randomUUID()];
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    'content-type: application/fhir+json; charset=utf-8',
    `content-length: ${Buffer.byteLength(body)}`,
    `x-request-id: ${requestId}`,
    `x-correlation-id: ${correlationId}`,
    'connection: close',
  ];
  socket.write(`${head.join('\r\n')}\r\n\r\n${body}`);
  log.info({ requestId, correlationId, status, code }, 'request unreadable');
}

/** The two checks that Node would make itself, and answer with no body. */
export function protocolFault({ headers, raw }: FastifyRequest): OutcomeError | undefined {
  if (raw.httpVersion === '1.1' && headers.host === undefined) {
    return fault(400, 'required', 'Send a Host header.', 'http.Host');
  }
  if (headers.expect && !/100-continue/i.test(headers.expect)) {
    return fault(417, 'not-supported', 'Expect may only be 100-continue.', 'http.Expect');
  }
  return undefined;
}
