import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { errorIssue, OutcomeError } from '@gpdocs/fhir';
import { acceptedTypes, formatOf, formatParameter } from '@gpdocs/http';

const WILDCARDS = ['*/*', '*', 'application/*'];

/** Refuses a request for a reply that is neither JSON nor XML, before anything is done for it. */
@Injectable()
export class FormatsGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    const accepted = acceptedTypes(request);
    const canAnswer = accepted.length === 0 || accepted.some((type) => formatOf(type) ?? WILDCARDS.includes(type));
    if (!asksByParameter(request) && !canAnswer) throw notAcceptable('http.Accept');
    return true;
  }
}

/** Whether `_format` is given. Throws if it names no format of ours. */
export function asksByParameter(request: FastifyRequest): boolean {
  const format = formatParameter(request);
  if (format && !formatOf(format)) throw notAcceptable('http._format');
  return Boolean(format);
}

function notAcceptable(expression: string): OutcomeError {
  const text = 'Replies are application/fhir+json or application/fhir+xml. Ask for one of those.';
  return new OutcomeError(406, [errorIssue('not-supported', 'MISSING_OR_INVALID_HEADER', text, expression)]);
}
