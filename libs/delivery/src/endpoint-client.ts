import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { context, propagation } from '@opentelemetry/api';
import { Agent, request } from 'undici';
import type { Endpoint } from '@gpdocs/directory';
import { child, children, type Element, type FhirFormat, isElement, text, texts } from '@gpdocs/fhir';
import { currentCorrelation, Settings } from '@gpdocs/platform';
import { type Attempt, EndpointDown, Undeliverable } from './job';

const LARGEST_REPLY = 256 * 1024;
const SLOWEST_BYTES_A_MS = 100;
/** They say that the endpoint is busy, misplaced or has not let us in, and nothing about the request's content. */
const ENDPOINT_FAULTS = [401, 403, 404, 408, 425, 429];

export interface FhirPost {
  /** After the endpoint's base. */
  path: string;
  format: FhirFormat;
  headers?: Record<string, string>;
  length: number;
  /** Called once for each request made. */
  body(): Iterable<Buffer> | AsyncIterable<Buffer>;
}

interface Reply {
  status: number;
  retryAfterMs: number;
  json?: Element;
}

type Credentials = NonNullable<Endpoint['oauth']>;
type Content = Pick<FhirPost, 'length' | 'body'>;

/** Calls the endpoints that an operator has registered, under OAuth2 client credentials. It follows no redirect. */
@Injectable()
export class EndpointClient implements OnApplicationShutdown {
  private readonly tokens = new Map<string, { token: string; until: number }>();
  private readonly timeoutMs: number;
  private readonly agent: Agent;

  constructor(settings: Settings) {
    const timeout = (this.timeoutMs = Math.ceil(settings.env.GPDOCS_CALL_TIMEOUT_SECONDS * 1000));
    this.agent = new Agent({ connect: { timeout }, headersTimeout: timeout, bodyTimeout: timeout });
  }

  /** Throws EndpointDown or Undeliverable unless the answer is 2xx. */
  async post({ url, oauth }: Endpoint, post: FhirPost, { jobId, signal }: Attempt): Promise<void> {
    const headers: Record<string, string> = {
      ...post.headers,
      accept: 'application/fhir+json',
      'content-type': `application/fhir+${post.format}; charset=utf-8`,
      'x-request-id': jobId,
      'x-correlation-id': currentCorrelation()?.correlationId ?? jobId,
    };
    propagation.inject(context.active(), headers);
    const send = async (): Promise<Reply> => {
      if (oauth) headers.authorization = `Bearer ${await this.token(oauth, signal)}`;
      return this.call('endpoint', url.replace(/\/+$/, '') + post.path, headers, post, signal);
    };
    let reply = await send();
    // A token may be revoked before it expires.
    if (reply.status === 401 && oauth && this.tokens.delete(keyOf(oauth))) reply = await send();

    const { status } = reply;
    if (status >= 200 && status < 300) return;
    const fault = `The endpoint answered HTTP ${status}${codesIn(reply.json)}.`;
    const refused = status >= 400 && status < 500 && !ENDPOINT_FAULTS.includes(status);
    throw refused ? new Undeliverable(fault) : new EndpointDown(fault, reply.retryAfterMs);
  }

  onApplicationShutdown(): Promise<void> {
    return this.agent.destroy();
  }

  private async token(oauth: Credentials, signal: AbortSignal): Promise<string> {
    const known = this.tokens.get(keyOf(oauth));
    if (known && Date.now() < known.until) return known.token;
    const basic = Buffer.from([oauth.clientId, oauth.clientSecret].map(encodeURIComponent).join(':'));
    const headers = {
      accept: 'application/json',
      authorization: `Basic ${basic.toString('base64')}`,
      'content-type': 'application/x-www-form-urlencoded',
    };
    const form = whole('grant_type=client_credentials');
    const { status, json, retryAfterMs } = await this.call('token endpoint', oauth.tokenUrl, headers, form, signal);
    const token = status === 200 ? text(json, 'access_token') : undefined;
    if (!token) throw new EndpointDown(`The token endpoint answered HTTP ${status}, with no token.`, retryAfterMs);
    const lifeMs = (Number(json?.expires_in) || 60) * 1000;
    this.tokens.set(keyOf(oauth), { token, until: Date.now() + lifeMs * 0.8 });
    return token;
  }

  private async call(
    name: string,
    url: string,
    headers: Record<string, string>,
    content: Content,
    stop: AbortSignal,
  ): Promise<Reply> {
    // A failure to read our own storage is no fault of the endpoint's.
    let ours: Error | undefined;
    async function* pieces(): AsyncGenerator<Buffer> {
      let reading = true;
      try {
        for await (const piece of content.body()) {
          reading = false;
          yield piece;
          reading = true;
        }
      } catch (error) {
        if (reading) ours = error as Error;
        throw error;
      }
    }
    const overdue = new AbortController();
    const timer = setTimeout(() => overdue.abort(), 2 * this.timeoutMs + content.length / SLOWEST_BYTES_A_MS);
    try {
      const reply = await request(url, {
        dispatcher: this.agent,
        method: 'POST',
        headers: { ...headers, 'content-length': String(content.length) },
        body: Readable.from(pieces(), { objectMode: false }),
        signal: AbortSignal.any([stop, overdue.signal]),
      });
      const retryAfterMs = Number(reply.headers['retry-after']) * 1000 || 0;
      return { status: reply.statusCode, retryAfterMs, json: await readJson(reply.body) };
    } catch (error) {
      const { code } = error as { code?: unknown };
      throw ours ?? new EndpointDown(`The ${name} gave no answer (${typeof code === 'string' ? code : 'aborted'}).`);
    } finally {
      clearTimeout(timer);
    }
  }
}

/** A body that is small enough to hold. */
export function whole(body: string): Content {
  const bytes = Buffer.from(body);
  return { length: bytes.length, body: () => [bytes] };
}

function keyOf(oauth: Credentials): string {
  return createHash('sha256').update(JSON.stringify(oauth)).digest('hex');
}

/** The status has decided already, so a body that is long, cut short or not JSON is only ignored. */
async function readJson(body: AsyncIterable<Buffer>): Promise<Element | undefined> {
  const pieces: Buffer[] = [];
  let size = 0;
  try {
    for await (const piece of body) {
      if ((size += piece.length) > LARGEST_REPLY) return undefined;
      pieces.push(piece);
    }
    const json: unknown = JSON.parse(Buffer.concat(pieces).toString());
    return isElement(json) ? json : undefined;
  } catch {
    return undefined;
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
