import { randomUUID } from 'node:crypto';
import { context } from '@opentelemetry/api';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { type Correlation, log, withCorrelation } from '@gpdocs/platform';
import { isOperational } from './request-telemetry';

/** Stands for a caller's id that is not fit for logs. */
export const WITHHELD_ID = 'withheld';

const PLAIN_ID = /^[\w.:-]{1,128}$/;
/** With its hyphens or without. */
const UUID = /(?<![\da-f])[\da-f]{8}(-?)[\da-f]{4}\1[\da-f]{4}\1[\da-f]{4}\1[\da-f]{12}(?![\da-f])/gi;
/** Ten digits with any punctuation among them, or in an NHS number's three groups with a letter between. */
const NHS_NUMBER_LIKE = /(\d[_.:-]*){9}\d|\d{3}[a-z]?\d{3}[a-z]?\d{4}/i;

export function header(request: FastifyRequest, name: string): string | undefined {
  const value = request.headers[name];
  return (typeof value === 'string' && value.trim()) || undefined;
}

/** Sets the headers that every reply carries, and runs the request under its ids. */
export function correlate(request: FastifyRequest, reply: FastifyReply, next: () => void): void {
  const requestId = header(request, 'x-request-id') ?? randomUUID();
  const correlationId = header(request, 'x-correlation-id') ?? randomUUID();
  void reply.headers({
    'x-request-id': requestId,
    'x-correlation-id': correlationId,
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  });
  const correlation = { requestId: loggable(requestId), correlationId: loggable(correlationId) };
  const traced = context.active();
  reply.raw.once('close', () => context.with(traced, () => logRequest(request, reply, correlation)));
  withCorrelation(correlation, next);
}

/** An id is the sender's text, and could name a patient. */
function loggable(id: string): string {
  return PLAIN_ID.test(id) && !NHS_NUMBER_LIKE.test(id.replace(UUID, '()')) ? id : WITHHELD_ID;
}

/** The route's pattern, never the URL: a path or a query may hold an NHS number. */
function logRequest(request: FastifyRequest, reply: FastifyReply, correlation: Correlation): void {
  if (reply.statusCode < 400 && isOperational(request)) return;
  const line = {
    ...correlation,
    method: request.method,
    route: request.routeOptions.url,
    status: reply.statusCode,
    ms: Math.round(reply.elapsedTime),
    submissionId: reply.getHeader('x-submission-id'),
  };
  log.info(line, reply.raw.writableFinished ? 'request answered' : 'request abandoned');
}
