import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { errorIssue, notFound, operationOutcome, OutcomeError } from '@gpdocs/fhir';
import { log } from '@gpdocs/platform';
import { unsupportedMedia } from './media-type';
import { sendResource } from './replies';

/** Every error leaves as an OperationOutcome. */
@Catch()
export class OutcomeFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    sendError(host.switchToHttp().getResponse<FastifyReply>(), error);
  }
}

export function sendError(reply: FastifyReply, error: unknown): void {
  const { status, issues, headers } = explainError(error);
  if (reply.raw.headersSent) {
    reply.raw.destroy();
    return;
  }
  reply.removeHeader('content-length').removeHeader('content-range').removeHeader('content-disposition');
  sendResource(reply.headers(headers), status, operationOutcome(issues));
}

/** What the caller may be told. A fault of ours is logged, and its text goes no further. */
export function explainError(error: unknown): OutcomeError {
  const outcome = error instanceof OutcomeError ? error : fromFramework(error);
  if (outcome.status >= 500) log.error({ error }, 'request failed');
  return outcome;
}

function fromFramework(error: unknown): OutcomeError {
  const { code, statusCode } = (error ?? {}) as { code?: unknown; statusCode?: number };
  const fastifyStatus = typeof code === 'string' && code.startsWith('FST_') ? statusCode : undefined;
  const status = error instanceof HttpException ? error.getStatus() : (fastifyStatus ?? 500);
  if (status === 404) return notFound('There is no such route. /docs lists them.');
  if (status === 415) return unsupportedMedia('Content-Type is not a valid media type.');
  if (status < 500) {
    const text = 'The request is not valid HTTP: check its URL and its headers.';
    return new OutcomeError(status, [errorIssue('invalid', 'BAD_REQUEST', text, 'http')]);
  }
  const text = 'The service failed. The request may be sent again; quote X-Correlation-ID if it keeps failing.';
  return new OutcomeError(500, [errorIssue('exception', 'INTERNAL_SERVER_ERROR', text, 'http')]);
}
