import { type Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, type Dispatcher } from 'undici';
import { readBody, readJson } from './body';
import { type MeshConfig } from './mesh-config';
import { asMeshError, errorForStatus, type MeshError } from './mesh-error';
import { type Credentials, meshToken } from './token';

export type MeshConnection = Pick<MeshConfig, 'url' | 'sharedKey' | 'tls'>;

export interface MeshClientOptions {
  /** The most that a download may hold once decoded. */
  maxMessageBytes: number;
  /** The longest silence, whether connecting, waiting for a reply or reading one. */
  timeoutMs: number;
  /** The longest that one attempt may take, however steadily its bytes trickle. */
  attemptMs: number;
  retries: number;
  /** The first wait, which then doubles. */
  retryDelayMs: number;
  now: () => Date;
}

const MEGABYTE = 1024 * 1024;
const LONGEST_RETRY_AFTER_MS = 30_000;
const DEFAULTS: MeshClientOptions = {
  maxMessageBytes: 150 * MEGABYTE,
  timeoutMs: 60_000,
  attemptMs: 15 * 60_000,
  retries: 3,
  retryDelayMs: 500,
  now: () => new Date(),
};

export interface Call {
  operation: string;
  method: 'GET' | 'HEAD' | 'POST' | 'PUT';
  path: string;
  success: number[];
  headers?: Record<string, string>;
  body?: Buffer;
  /** For a call that would take effect twice. */
  neverRetry?: boolean;
}

export type ReplyHeaders = Dispatcher.ResponseData['headers'];

export interface Reply {
  operation: string;
  status: number;
  headers: ReplyHeaders;
  body: Readable;
}

/** Signed calls with their retries. An undici Agent follows no redirect and decodes no body. */
export class Transport {
  readonly options: MeshClientOptions;
  private readonly agent: Agent;
  private readonly base: URL;
  private readonly closing = new AbortController();

  constructor(
    private readonly connection: MeshConnection,
    options: Partial<MeshClientOptions>,
  ) {
    this.options = { ...DEFAULTS, ...options };
    this.base = new URL(connection.url);
    const { timeoutMs } = this.options;
    this.agent = new Agent({
      connect: { ...connection.tls, minVersion: 'TLSv1.2', rejectUnauthorized: true, timeout: timeoutMs },
      headersTimeout: timeoutMs,
      bodyTimeout: timeoutMs,
    });
  }

  /** `read` runs inside the retry, so that a body cut short is fetched again. */
  async call<T>(mailbox: Credentials, call: Call, read: (reply: Reply) => Promise<T> | T): Promise<T> {
    const { retries, retryDelayMs } = this.options;
    for (let attempt = 0; ; attempt++) {
      let reply: Reply | undefined;
      try {
        reply = await this.request(mailbox, call);
        if (call.success.includes(reply.status)) return await read(reply);
        throw errorForStatus(call.operation, reply.status, await readJson(reply).catch(() => undefined));
      } catch (thrown) {
        const error = asMeshError(call.operation, thrown);
        if (error.kind !== 'unavailable' || call.neverRetry || attempt >= retries) throw error;
        const asked = Math.min(Number(reply?.headers['retry-after']) * 1000 || 0, LONGEST_RETRY_AFTER_MS);
        await this.wait(Math.max(asked, retryDelayMs * 2 ** attempt), error);
      } finally {
        reply?.body.destroy();
      }
    }
  }

  /** For a call whose reply has nothing to tell. Reading it to its end keeps the connection open. */
  async callOnly(mailbox: Credentials, call: Call): Promise<void> {
    await this.call(mailbox, call, (reply) => readBody(reply, MEGABYTE).catch(() => undefined));
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.agent.destroy();
  }

  private async request(mailbox: Credentials, { operation, method, path, headers, body }: Call): Promise<Reply> {
    const reply = await this.agent.request({
      origin: this.base.origin,
      path: this.base.pathname.replace(/\/+$/, '') + path,
      method,
      headers: {
        accept: 'application/vnd.mesh.v2+json',
        'accept-encoding': 'gzip',
        authorization: meshToken(this.connection.sharedKey, mailbox, this.options.now()),
        ...headers,
      },
      body,
      signal: AbortSignal.timeout(this.options.attemptMs),
    });
    // A body that is destroyed unread reports an abort, which nobody else would be listening for.
    reply.body.on('error', () => undefined);
    return { operation, status: reply.statusCode, headers: reply.headers, body: reply.body };
  }

  private async wait(milliseconds: number, ifClosed: MeshError): Promise<void> {
    try {
      await sleep(milliseconds, undefined, { signal: this.closing.signal });
    } catch {
      throw ifClosed;
    }
  }
}
