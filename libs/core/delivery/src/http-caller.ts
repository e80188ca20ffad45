import { Readable } from 'node:stream';
import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { Agent, request } from 'undici';
import { type Element, isElement } from '@gpdocs/fhir';
import { Settings } from '@gpdocs/platform';
import { EndpointDown } from './job';

const LARGEST_REPLY = 256 * 1024;
const SLOWEST_BYTES_A_MS = 100;

export interface Content {
  length: number;
  /** Called once for each request made. */
  body(): Iterable<Buffer> | AsyncIterable<Buffer>;
}

export interface Reply {
  status: number;
  retryAfterMs: number;
  json?: Element;
}

/** Makes one POST within the time limits. It follows no redirect. */
@Injectable()
export class HttpCaller implements OnApplicationShutdown {
  private readonly timeoutMs: number;
  private readonly agent: Agent;

  constructor(settings: Settings) {
    const timeout = (this.timeoutMs = Math.ceil(settings.env.GPDOCS_CALL_TIMEOUT_SECONDS * 1000));
    this.agent = new Agent({ connect: { timeout }, headersTimeout: timeout, bodyTimeout: timeout });
  }

  /** Throws EndpointDown, with `name` for whom it called, if there is no answer. */
  async post(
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
      const retryAfterMs = waitAskedBy(String(reply.headers['retry-after']));
      return { status: reply.statusCode, retryAfterMs, json: await readJson(reply.body) };
    } catch (error) {
      const { code } = error as { code?: unknown };
      throw ours ?? new EndpointDown(`The ${name} gave no answer (${typeof code === 'string' ? code : 'aborted'}).`);
    } finally {
      clearTimeout(timer);
    }
  }

  onApplicationShutdown(): Promise<void> {
    return this.agent.destroy();
  }
}

/** A body that is small enough to hold. */
export function whole(body: string): Content {
  const bytes = Buffer.from(body);
  return { length: bytes.length, body: () => [bytes] };
}

/** Retry-After is seconds or a date. */
function waitAskedBy(retryAfter: string): number {
  return (/^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now()) || 0;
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
