import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Dispatcher, EnvHttpProxyAgent } from 'undici';
import { readBody, readJson, type Reply } from './body';
import { type Validity, validityOf } from './certificate';
import { type MeshConfig } from './mesh-config';
import { asMeshError, errorForStatus, MeshError } from './mesh-error';
import { type Credentials, meshToken } from './token';

export type MeshConnection = Pick<MeshConfig, 'url' | 'sharedKey' | 'tls'>;

export interface MeshClientOptions {
  /** The most that a download may hold once decoded. */
  maxMessageBytes: number;
  /** The longest silence, whether connecting, waiting for a reply or reading one. */
  timeoutMs: number;
  /** The longest wait for the reply to a send. Giving up early would send the message twice. */
  sendTimeoutMs: number;
  /** The longest that one attempt may take, however steadily its bytes trickle. */
  attemptMs: number;
  retries: number;
  /** The first wait, which then doubles. */
  retryDelayMs: number;
  now: () => Date;
}

const MEGABYTE = 1024 * 1024;
const LONGEST_RETRY_AFTER_MS = 30_000;
const HANG_UPS = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];
const DEFAULTS: MeshClientOptions = {
  maxMessageBytes: 150 * MEGABYTE,
  timeoutMs: 60_000,
  // As NHS England's own client waits.
  sendTimeoutMs: 600_000,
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
  body?: Buffer | Readable;
  /** The lookups take no token. */
  unsigned?: boolean;
  /** For a call that would take effect twice. */
  neverRetry?: boolean;
  /** The longest wait for the reply to start, if not the usual one. */
  replyTimeoutMs?: number;
}

/** Signed calls with their retries. The agent honours HTTPS_PROXY and NO_PROXY, follows no redirect and decodes no body. */
export class Transport {
  readonly options: MeshClientOptions;
  /** That of our client certificate. */
  readonly validity?: Validity;
  private readonly agent: Dispatcher;
  private readonly base: URL;
  private readonly closing = new AbortController();
  private hasAnswered = false;

  constructor(
    private readonly connection: MeshConnection,
    options: Partial<MeshClientOptions>,
  ) {
    this.options = { ...DEFAULTS, ...options };
    this.base = new URL(connection.url);
    const { timeoutMs } = this.options;
    this.validity = validityOf(connection.tls?.cert);
    const tls = { ...connection.tls, minVersion: 'TLSv1.2', rejectUnauthorized: true, timeout: timeoutMs } as const;
    this.agent = new EnvHttpProxyAgent({
      connect: tls,
      requestTls: tls,
      proxyTls: { timeout: timeoutMs },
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
        const error = this.explain(call.operation, asMeshError(call.operation, thrown));
        if (!['unavailable', 'hung-up'].includes(error.kind) || call.neverRetry || attempt >= retries) throw error;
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

  /** A server that dislikes a client's certificate need not say so: it may just hang up, or refuse access. */
  private explain(operation: string, error: MeshError): MeshError {
    const { kind, code, status } = error;
    const hungUp = HANG_UPS.includes(code ?? '');
    const now = this.options.now();
    const { from = now, to = now } = this.validity ?? {};
    const turnedAway = hungUp || kind === 'client-certificate';
    if ((now < from && turnedAway) || (now > to && (turnedAway || kind === 'forbidden'))) {
      const detail = `valid from ${from.toISOString()} to ${to.toISOString()}`;
      return new MeshError('client-certificate-dates', operation, { code, status, detail });
    }
    return hungUp && !this.hasAnswered && this.base.protocol === 'https:'
      ? new MeshError('hung-up', operation, { code })
      : error;
  }

  private async request(mailbox: Credentials, call: Call): Promise<Reply> {
    const { operation, method, path, headers, body, replyTimeoutMs = this.options.timeoutMs } = call;
    const reply = await this.agent.request({
      origin: this.base.origin,
      path: this.base.pathname.replace(/\/+$/, '') + path,
      method,
      headers: {
        accept: 'application/vnd.mesh.v2+json',
        'accept-encoding': 'gzip',
        authorization: call.unsigned ? undefined : meshToken(this.connection.sharedKey, mailbox, this.options.now()),
        ...headers,
      },
      body,
      headersTimeout: replyTimeoutMs,
      signal: AbortSignal.timeout(this.options.attemptMs),
    });
    this.hasAnswered = true;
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
