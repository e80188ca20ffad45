import { arch, release, type as osName } from 'node:os';
import { type Chunk, decompressPayload, type OnSize, readBody, readJson, readOrKeep, type Reply } from './body';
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
import { type Call, type Transport } from './transport';

interface Listing {
  ids: string[];
  /** What stopped it short of the last page. */
  fault?: MeshError;
}

export const PAGE_SIZE = 500;
const CLIENT_VERSION = 'gpdocs==1';
const HANDSHAKE_INTERVAL_MS = 24 * 60 * 60 * 1000;
const MOST_CHUNKS = 10_000;

/** MESH's operations on one mailbox. Every failure is a MeshError. */
export class MeshMailbox {
  private readonly root: string;
  private lastHandshake = -Infinity;

  constructor(
    private readonly transport: Transport,
    private readonly credentials: Credentials,
  ) {
    this.root = `/messageexchange/${encodeURIComponent(credentials.id)}`;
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
  async list(): Promise<Listing> {
    const ids = new Set<string>();
    const visited = new Set<string>();
    try {
      let path: string | undefined = `${this.root}/inbox?max_results=${PAGE_SIZE}`;
      while (path && !visited.has(path)) {
        visited.add(path);
        const { messages, next } = await this.page(path);
        for (const id of messages) ids.add(id);
        path = next;
      }
      return { ids: [...ids] };
    } catch (fault) {
      // A bad link or page must not keep us from the messages before it.
      if (ids.size === 0 || !(fault instanceof MeshError)) throw fault;
      return { ids: [...ids], fault };
    }
  }

  /** What is known of a message without its body: enough to answer one that is too large. */
  head(id: string): Promise<MeshEnvelope | MeshReport> {
    const call: Call = { operation: 'head', method: 'HEAD', path: this.inboxPath(id), success: [200] };
    return this.call(call, (reply) => readEnvelope(id, reply.headers));
  }

  /** The whole message, its chunks joined and decoded. It stays in the inbox until it is acknowledged. */
  async download(id: string, onSize?: OnSize): Promise<MeshMessage | MeshReport> {
    const { maxMessageBytes } = this.transport.options;
    const first = await this.getChunk(this.inboxPath(id), async (reply, read) => {
      const envelope = readEnvelope(id, reply.headers);
      if (envelope.type === 'report') return { envelope, total: 0, encrypted: false, pieces: [] };
      const encrypted = isYes(reply.headers, 'mex-content-encrypted');
      return { envelope, total: chunkTotal(reply, 1), encrypted, ...(await read(reply, maxMessageBytes, onSize)) };
    });
    const { envelope, total, encrypted } = first;
    if (envelope.type === 'report') return envelope;

    const chunks: Chunk[] = [first];
    let room = maxMessageBytes - sizeOf(first.pieces);
    for (let number = 2; number <= total; number++) {
      const chunk = await this.getChunk(`${this.inboxPath(id)}/${number}`, (reply, read) => {
        chunkTotal(reply, number, total);
        return read(reply, room, (size) => onSize?.(maxMessageBytes - room + size));
      });
      chunks.push(chunk);
      room -= sizeOf(chunk.pieces);
    }
    const body = Buffer.concat(chunks.flatMap(({ pieces }) => pieces));
    if (chunks.some(({ undecodable }) => undecodable)) return { ...envelope, body, fault: 'undecodable' };
    if (encrypted) return { ...envelope, body, fault: 'encrypted' };
    const content = await decompressPayload(body, maxMessageBytes);
    onSize?.(content.body.length);
    return { ...envelope, ...content };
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
   * Sends a message, in one chunk, and gives MESH's id for it. This is not idempotent and is never retried here:
   * after a passing error the message may or may not exist, so send it again from a durable record, under the same ids.
   */
  async send(message: OutgoingMessage): Promise<string> {
    const call: Call = {
      operation: 'send',
      method: 'POST',
      path: `${this.root}/outbox`,
      success: [202],
      headers: headersFor(message),
      body: message.body,
      neverRetry: true,
      replyTimeoutMs: this.transport.options.sendTimeoutMs,
    };
    const id = textField(await this.call(call, readJson), 'message_id');
    if (!id) throw new MeshError('bad-reply', 'send', { detail: 'no message id' });
    return id;
  }

  /** The mailboxes in which an organisation takes a workflow: none, one or several. */
  async lookUp(ods: string, workflowId: string): Promise<string[]> {
    const path = `/messageexchange/endpointlookup/${encodeURIComponent(ods)}/${encodeURIComponent(workflowId)}`;
    const call: Call = { operation: 'lookup', method: 'GET', path, success: [200, 404], unsigned: true };
    const read = async (reply: Reply): Promise<unknown> =>
      reply.status === 404 ? [] : field(await readJson(reply), 'results');
    const results = await this.call(call, read);
    const ids = Array.isArray(results) ? results.map((one) => textField(one, 'mailbox_id') ?? '') : [''];
    if (!ids.every((id) => /^[\w.-]{1,100}$/.test(id))) {
      throw new MeshError('bad-reply', 'lookup', { detail: 'no list of mailboxes' });
    }
    return [...new Set(ids.map((id) => id.toUpperCase()))];
  }

  /** The fault in a chunk that cannot be decoded may be MESH's or a proxy's, so it is asked for again, uncompressed. */
  private async getChunk<T>(path: string, use: (reply: Reply, read: typeof readOrKeep) => Promise<T>): Promise<T> {
    const call: Call = { operation: 'download', method: 'GET', path, success: [200, 206] };
    try {
      return await this.call(call, (reply) => use(reply, async (...given) => ({ pieces: await readBody(...given) })));
    } catch (error) {
      if (!(error instanceof MeshError) || error.kind !== 'undecodable') throw error;
      const keep = (reply: Reply): Promise<T> => use(reply, readOrKeep);
      // MESH cannot unzip what its sender cut short, and then fails at every poll. The compressed bytes are all there is.
      return this.call({ ...call, headers: { 'accept-encoding': 'identity' } }, keep).catch((fault: unknown) => {
        if (fault instanceof MeshError && fault.kind === 'too-large') throw fault;
        return this.call(call, keep);
      });
    }
  }

  private async page(path: string): Promise<{ messages: string[]; next?: string }> {
    if (path.split('?', 1)[0]?.toLowerCase() !== `${this.root}/inbox`.toLowerCase() || /[^!-~]/.test(path)) {
      throw new MeshError('bad-reply', 'list', { detail: "the next link leaves this mailbox's inbox" });
    }
    const page = await this.call({ operation: 'list', method: 'GET', path, success: [200] }, readJson);
    const messages = field(page, 'messages');
    if (!Array.isArray(messages) || !messages.every((id) => typeof id === 'string')) {
      throw new MeshError('bad-reply', 'list', { detail: 'no list of messages' });
    }
    return { messages, next: textField(field(page, 'links'), 'next') };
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
