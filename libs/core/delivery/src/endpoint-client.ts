import { Injectable } from '@nestjs/common';
import { context, propagation } from '@opentelemetry/api';
import type { Endpoint } from '@gpdocs/directory';
import { child, children, type Element, type FhirFormat, texts } from '@gpdocs/fhir';
import { WITHHELD_ID } from '@gpdocs/http';
import { currentCorrelation } from '@gpdocs/platform';
import { AccessTokens } from './access-tokens';
import { type Content, HttpCaller, type Reply } from './http-caller';
import { type Attempt, EndpointDown, Undeliverable } from './job';

/** They say that the endpoint is busy, misplaced or has not let us in, and nothing about the request's content. */
const ENDPOINT_FAULTS = [401, 403, 404, 408, 425, 429];

export interface FhirPost extends Content {
  /** After the endpoint's base. */
  path: string;
  format: FhirFormat;
  headers?: Record<string, string>;
}

/** Calls the FHIR endpoints that an operator has registered, and judges their answers. */
@Injectable()
export class EndpointClient {
  constructor(
    private readonly caller: HttpCaller,
    private readonly tokens: AccessTokens,
  ) {}

  /** Throws EndpointDown or Undeliverable unless the answer is 2xx. */
  async post({ url, oauth }: Endpoint, post: FhirPost, { jobId, signal }: Attempt): Promise<void> {
    const correlationId = currentCorrelation()?.correlationId ?? jobId;
    const headers: Record<string, string> = {
      ...post.headers,
      accept: 'application/fhir+json',
      'content-type': `application/fhir+${post.format}; charset=utf-8`,
      'x-request-id': jobId,
      'x-correlation-id': correlationId === WITHHELD_ID ? jobId : correlationId,
    };
    propagation.inject(context.active(), headers);
    const send = async (): Promise<Reply> => {
      if (oauth) headers.authorization = `Bearer ${await this.tokens.get(oauth, signal)}`;
      return this.caller.post('endpoint', url.replace(/\/+$/, '') + post.path, headers, post, signal);
    };
    let reply = await send();
    // A token may be revoked before it expires.
    if (reply.status === 401 && oauth) {
      this.tokens.forget(oauth);
      reply = await send();
    }

    const { status } = reply;
    if (status >= 200 && status < 300) return;
    const fault = `The endpoint answered HTTP ${status}${codesIn(reply.json)}.`;
    const refused = status >= 400 && status < 500 && !ENDPOINT_FAULTS.includes(status);
    throw refused ? new Undeliverable(fault) : new EndpointDown(fault, reply.retryAfterMs);
  }
}

/** An OperationOutcome's codes. Its sentences may name the patient, so they go no further. */
function codesIn(outcome: Element | undefined): string {
  const codes = children(outcome, 'issue')
    .filter(({ severity }) => severity === 'error' || severity === 'fatal')
    .flatMap((issue) => [issue, ...children(child(issue, 'details'), 'coding')].flatMap((one) => texts(one, 'code')))
    .filter((code) => /^([a-z-]{1,40}|[A-Z_]{1,40})$/.test(code));
  return codes.length > 0 ? ` (${[...new Set(codes)].slice(0, 6).join(', ')})` : '';
}
