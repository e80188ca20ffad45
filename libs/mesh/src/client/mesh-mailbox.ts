import { arch, release, type as osName } from 'node:os';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { decompressPayload, type OnSize, readBody, readJson } from './body';
import { field, MeshError, textField } from './mesh-error';
import {
  header,
  headersFor,
  isYes,
  type MeshEnvelope,
  type MeshMessage,
  type MeshReport,
  type OutgoingMessage,
  readEnvelope,
} from './mesh-message';
import { type Credentials } from './token';
import { type Call, type Reply, type Transport } from './transport';

export interface Listing {
  ids: string[];
  /** MESH's count lags, so it is only a gauge. */
  approximateCount?: number;
}

export interface Tracking {
  /** `uploading`, `accepted` (in their inbox), `acknowledged`, `undeliverable` or `error`. */
  status?: string;
  statusCode?: string;
}

const CLIENT_VERSION = 'gpdocs==1';
const HANDSHAKE_INTERVAL_MS = 24 * 60 * 60 * 1000;
const MOST_CHUNKS = 10_000;

/** MESH's operations on one mailbox. Every failure is a MeshError. */
export class MeshMailbox {
  readonly id: string;
  private readonly root: string;
  private lastHandshake = -Infinity;

  constructor(
    private readonly transport: Transport,
    private readonly credentials: Credentials,
  ) {
    this.id = credentials.id;
    this.root = `/messageexchange/${encodeURIComponent(this.id)}`;
  }

  /** MESH wants one a day, so this does nothing until a day after the last that worked. */
  async handshake(): Promise<void> {
    const now = this.transport.options.now().getTime();
    if (now - this.lastHandshake < HANDSHAKE_INTERVAL_MS) return;
    const headers = {
      'mex-clientversion': CLIENT_VERSION,
      'mex-osname': osName(),
      'mex-osversion': release(),
      'mex-osarchitecture': arch(),
    };
    await this.transport.callOnly(this.credentials, {
      operation: 'handshake',
      method: 'POST',
      path: this.root,
      success: [200],
      headers,
    });
    this.lastHandshake = now;
  }

  /** Every id in the inbox, once each, from all its pages. An empty page is not the end. */
  async list({
    workflowFilter,
    pageSize = 500,
  }: { workflowFilter?: string; pageSize?: number } = {}): Promise<Listing> {
    const inbox = `${this.root}/inbox`;
    const filter = workflowFilter ? `&workflow_filter=${encodeURIComponent(workflowFilter)}` : '';
    const ids = new Set<string>();
    const visited = new Set<string>();
    let approximateCount: number | undefined;
    let path: string | undefined = `${inbox}?max_results=${pageSize}${filter}`;
    while (path && !visited.has(path)) {
      if (path.split('?', 1)[0]?.toLowerCase() !== inbox.toLowerCase() || /[^!-~]/.test(path)) {
        throw new MeshError('bad-reply', 'list', { detail: "the next link leaves this mailbox's inbox" });
      }
      visited.add(path);
      const page: unknown = await this.call({ operation: 'list', method: 'GET', path, success: [200] }, readJson);
      const messages = field(page, 'messages');
      if (!Array.isArray(messages) || !messages.every((id) => typeof id === 'string')) {
        throw new MeshError('bad-reply', 'list', { detail: 'no list of messages' });
      }
      messages.forEach((id) => ids.add(id));
      const count = field(page, 'approx_inbox_count');
      if (typeof count === 'number') approximateCount = count;
      path = textField(field(page, 'links'), 'next');
    }
    return { ids: [...ids], approximateCount };
  }

  /** What is known of a message without its body: enough to answer one that is too large. */
  head(id: string): Promise<MeshEnvelope | MeshReport> {
    const call: Call = { operation: 'head', method: 'HEAD', path: this.inboxPath(id), success: [200] };
    return this.call(call, (reply) => readEnvelope(id, reply.headers));
  }

  /** The whole message, its chunks joined and decoded. It stays in the inbox until it is acknowledged. */
  async download(id: string, onSize?: OnSize): Promise<MeshMessage | MeshReport> {
    const { maxMessageBytes } = this.transport.options;
    const call: Call = { operation: 'download', method: 'GET', path: this.inboxPath(id), success: [200, 206] };
    const { envelope, total, pieces, compressed } = await this.call(call, async (reply) => {
      const envelope = readEnvelope(id, reply.headers);
      if (envelope.type === 'report') return { envelope, total: 0, pieces: [], compressed: false };
      const compressed = isYes(reply.headers, 'mex-content-compressed');
      return {
        envelope,
        total: chunkTotal(reply, 1),
        pieces: await readBody(reply, maxMessageBytes, onSize),
        compressed,
      };
    });
    if (envelope.type === 'report') return envelope;

    const chunks = [pieces];
    let room = maxMessageBytes - sizeOf(pieces);
    for (let number = 2; number <= total; number++) {
      const chunk = await this.call({ ...call, path: `${call.path}/${number}` }, (reply) => {
        chunkTotal(reply, number, total);
        return readBody(reply, room, (size) => onSize?.(maxMessageBytes - room + size));
      });
      chunks.push(chunk);
      room -= sizeOf(chunk);
    }
    const payload = Buffer.concat(chunks.flat());
    const body = compressed ? await decompressPayload(payload, maxMessageBytes) : payload;
    onSize?.(body.length);
    return { ...envelope, body };
  }

  /** Takes the message out of the inbox for good, so commit first. One that has already left counts as done. */
  acknowledge(id: string): Promise<void> {
    const path = `${this.inboxPath(id)}/status/acknowledged`;
    return this.transport.callOnly(this.credentials, {
      operation: 'acknowledge',
      method: 'PUT',
      path,
      success: [200, 404, 410],
    });
  }

  /**
   * Gives MESH's id for the message. The first POST is not idempotent and is never retried here: after a passing
   * error the message may or may not exist, so send it again from a durable record, under the same ids.
   */
  async send(message: OutgoingMessage): Promise<string> {
    const { chunkBytes } = this.transport.options;
    const total = Math.max(1, Math.ceil(message.body.length / chunkBytes));
    const post = async (number: number, path: string, headers = {}): Promise<Call> => {
      const piece = message.body.subarray((number - 1) * chunkBytes, number * chunkBytes);
      return {
        operation: 'send',
        method: 'POST',
        path: `${this.root}/outbox${path}`,
        success: [202],
        headers: {
          ...headers,
          'content-type': (total === 1 && message.contentType) || 'application/octet-stream',
          'mex-chunk-range': `${number}:${total}`,
          ...(message.gzip && { 'content-encoding': 'gzip' }),
        },
        body: message.gzip ? await promisify(gzip)(piece) : piece,
      };
    };
    const accepted = await this.call({ ...(await post(1, '', headersFor(message))), neverRetry: true }, readJson);
    const id = textField(accepted, 'message_id');
    if (!id) throw new MeshError('bad-reply', 'send', { detail: 'no message id' });

    for (let number = 2; number <= total; number++) {
      try {
        await this.transport.callOnly(this.credentials, await post(number, `/${encodeURIComponent(id)}/${number}`));
      } catch (error) {
        // If the reply to the last chunk was lost, its retry finds the message finished.
        const finished = number === total && error instanceof MeshError && error.kind === 'finished';
        if (!finished || !['accepted', 'acknowledged'].includes((await this.track(id)).status ?? '')) throw error;
      }
    }
    return id;
  }

  /** Where a message that we sent has got to. MESH asks that this be called rarely. */
  async track(id: string): Promise<Tracking> {
    const path = `${this.root}/outbox/tracking?messageID=${encodeURIComponent(id)}`;
    const tracking = await this.call({ operation: 'track', method: 'GET', path, success: [200] }, readJson);
    return { status: textField(tracking, 'status')?.toLowerCase(), statusCode: textField(tracking, 'status_code') };
  }

  private inboxPath(id: string): string {
    return `${this.root}/inbox/${encodeURIComponent(id)}`;
  }

  private call<T>(call: Call, read: (reply: Reply) => Promise<T> | T): Promise<T> {
    return this.transport.call(this.credentials, call, read);
  }
}

function sizeOf(pieces: Buffer[]): number {
  return pieces.reduce((size, piece) => size + piece.length, 0);
}

/** How many chunks there are, once the range and the status agree that this is the one asked for. */
function chunkTotal(reply: Reply, number: number, expectedTotal?: number): number {
  const range = /^(\d+):(\d+)$/.exec(header(reply.headers, 'mex-chunk-range') ?? '1:1');
  const total = Number(range?.[2]);
  const agrees = Number(range?.[1]) === number && total >= number && total === (expectedTotal ?? total);
  if (!agrees || reply.status !== (number === total ? 200 : 206)) {
    throw new MeshError('bad-reply', 'download', { status: reply.status, detail: `not the range of chunk ${number}` });
  }
  if (total > MOST_CHUNKS) throw new MeshError('too-large', 'download', { detail: `over ${MOST_CHUNKS} chunks` });
  return total;
}
