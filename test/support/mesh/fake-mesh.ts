import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { certificates } from './certificates';
import { Exchange, json } from './exchange';

type Operation = 'handshake' | 'list' | 'head' | 'download' | 'acknowledge' | 'send' | 'track' | 'lookup';

/** Which calls a fault or a pause is for. Left out, a field matches any. */
type Match = { mailbox?: string; messageId?: string; chunk?: number };

/**
 * A status, or a whole reply, comes in place of the operation; 500 has an XML body. `reset` drops the connection first.
 * `lost-reply` and `cut-short` let the operation take effect, then lose all or half of its reply.
 */
type Fault =
  number | { status: number; headers?: object; body?: string | Buffer } | 'reset' | 'lost-reply' | 'cut-short';

interface Options {
  /** Without `workflows` (MESH filters, such as `TOC_FHIR_*`), a mailbox has those that gpdocs deals in. */
  mailboxes?: { id: string; password?: string; workflows?: string[]; ods?: string }[];
  /** Mutual TLS, unless this is false. */
  tls?: boolean;
  maxRequestBytes?: number;
  minChunkBytes?: number;
}

const ROUTES: [method: string, path: RegExp, Operation][] = [
  ['POST', /^$/, 'handshake'],
  ['GET', /^$/, 'handshake'],
  ['GET', /^\/inbox$/, 'list'],
  ['HEAD', /^\/inbox\/([^/]+)$/, 'head'],
  ['GET', /^\/inbox\/([^/]+)(?:\/(\d+))?$/, 'download'],
  ['PUT', /^\/inbox\/([^/]+)\/status\/acknowledged$/, 'acknowledge'],
  ['POST', /^\/outbox(?:\/([^/]+)\/(\d+))?$/, 'send'],
  ['GET', /^\/outbox\/tracking$/, 'track'],
];
const WORKFLOWS = ['GPFED_CONSULT_REPORT*', 'GPCONNECT_SEND_DOCUMENT*', 'TOC_FHIR_*'];

// Made once for each test file.
let issued;

/** A MESH server on loopback that enforces what the official sandbox lets pass. */
export class FakeMesh {
  static readonly PRACTICE = 'Y99901OT001';
  static readonly HOSPITAL = 'X99HC001';

  readonly sharedKey = 'fake-shared-key';
  /** Every call so far: `{operation, mailbox, messageId, chunk, headers, at, status}`. */
  readonly calls = [];
  url: string;
  /** What a client needs: `{cert, key, ca}` as PEM text. */
  tls;

  private readonly mailboxes;
  private readonly exchange;
  private readonly rules = [];
  private server;
  private clockOffset = 0;
  private finished: string[] = [];

  private constructor({ mailboxes = [{ id: FakeMesh.PRACTICE }, { id: FakeMesh.HOSPITAL }], ...limits }: Options) {
    this.mailboxes = mailboxes.map((each) => ({ password: `password-${each.id}`, workflows: WORKFLOWS, ...each }));
    const options = {
      maxRequestBytes: 100e6,
      minChunkBytes: 5e6,
      ...limits,
      mailboxes: this.mailboxes,
      sharedKey: this.sharedKey,
    };
    this.exchange = new Exchange(options, this.now);
  }

  static async start(options: Options = {}) {
    const fake = new FakeMesh(options);
    const pems = options.tls === false ? undefined : await (issued ??= certificates());
    const listener = (request, response) => void fake.serve(request, response);
    fake.server = pems
      ? createTlsServer({ ...pems.server, requestCert: true, rejectUnauthorized: true }, listener)
      : createServer(listener);
    await once(fake.server.listen(0, '127.0.0.1'), 'listening');
    fake.url = `${pems ? 'https' : 'http'}://127.0.0.1:${fake.server.address().port}`;
    fake.tls = pems?.client;
    return fake;
  }

  async stop() {
    this.server.close();
    this.server.closeAllConnections();
    await once(this.server, 'close');
  }

  readonly now = () => new Date(Date.now() + this.clockOffset);

  /** Moves the clock that judges tokens and the five-day expiry. A client needs `now` to keep up with it. */
  advance(milliseconds: number) {
    this.clockOffset += milliseconds;
    this.exchange.expire();
  }

  credentials(id: string) {
    return { id, password: this.mailboxes.find((mailbox) => mailbox.id === id).password };
  }

  /** Writes a file for GPDOCS_MESH_CONFIG, given each mailbox's practices, and gives its path. */
  writeConfig(folder: string, practices: Record<string, string[]> = { [FakeMesh.PRACTICE]: ['Y99901'] }, extra = {}) {
    const { url, sharedKey, tls } = this;
    const mailboxes = Object.entries(practices).map(([id, codes]) => ({ ...this.credentials(id), practices: codes }));
    const file = join(folder, 'mesh.json');
    writeFileSync(file, JSON.stringify({ url, sharedKey, tls, pollSeconds: 0.1, mailboxes, ...extra }));
    return file;
  }

  /** Puts a message straight into a mailbox, unchecked, and gives its id. `mex` adds headers, named without `mex-`. */
  put({
    body,
    to = FakeMesh.PRACTICE,
    from = FakeMesh.HOSPITAL,
    workflowId = 'GPCONNECT_SEND_DOCUMENT',
    contentType = 'application/xml',
    localId = undefined,
    subject = undefined,
    chunks = 1,
    gzip = false,
    mex = {},
  }): string {
    const bytes = Buffer.from(body);
    const size = Math.ceil(bytes.length / chunks);
    return this.exchange.store({
      to,
      from,
      gzip,
      contentType,
      chunks: Array.from({ length: chunks }, (_, index) => bytes.subarray(index * size, (index + 1) * size)),
      mex: { workflowid: workflowId, localid: localId, subject, 'content-type': contentType, ...mex },
    });
  }

  /** What waits in a mailbox, oldest first. */
  inbox(mailbox: string) {
    return this.exchange.inbox(mailbox).map(({ id }) => this.message(id));
  }

  /** Empties a mailbox, as its owner would, and gives what was in it. */
  collect(mailbox: string) {
    const messages = this.inbox(mailbox);
    for (const { id } of messages) this.exchange.acknowledge({ mailbox, messageId: id });
    return messages;
  }

  /** For long runs, as each call looks through all messages. Drops the calls, and what was acknowledged by last time. */
  forget() {
    const { messages } = this.exchange;
    for (const id of this.finished) messages.delete(id);
    this.finished = [...messages.values()].filter(({ status }) => status === 'acknowledged').map(({ id }) => id);
    this.calls.length = 0;
  }

  /** Any message, with its `status`: uploading, accepted, acknowledged or undeliverable. */
  message(id: string) {
    const { type, from, to, status, contentType, total, chunks, mex } = this.exchange.messages.get(id);
    const described = { workflowId: mex.workflowid, localId: mex.localid, subject: mex.subject, address: mex.to };
    return { id, type, from, to, status, contentType, ...described, chunks: total, body: Buffer.concat(chunks) };
  }

  /** Withdraws a message now, as five days would. Gives the id of the report to its sender. */
  expire(id: string, code?: string): string {
    return this.exchange.fail(id, code);
  }

  /** From now on, a message that is addressed by this patient's details goes to this mailbox. */
  register(nhsNumber: string, mailbox: string) {
    this.exchange.registrations.set(nhsNumber, mailbox);
  }

  /** All that a mailbox has sent, oldest first. */
  sentBy(mailbox: string) {
    return [...this.exchange.messages.values()]
      .filter(({ from }) => from === mailbox)
      .map(({ id }) => this.message(id));
  }

  /** Spoils the next matching call, or `times` of them (Infinity for an outage). Gives a function that ends it early. */
  inject(operation: Operation, fault: Fault, { times = 1, ...match }: Match & { times?: number } = {}) {
    const rule = { stage: 'fault', match: { operation, ...match }, times, fault };
    this.rules.push(rule);
    return () => void (rule.times = 0);
  }

  /**
   * Holds the next matching call `before` it takes effect, or `after` that but before its reply. `reached` resolves
   * with the call. Then `release` lets it go on, and `drop` cuts its connection, as befits a caller that was killed.
   */
  pause(operation: Operation, stage: 'before' | 'after' = 'before', match: Match = {}) {
    let arrive, decide;
    const reached = new Promise((resolve) => (arrive = resolve));
    const decision = new Promise((resolve) => (decide = resolve));
    this.rules.push({ stage, match: { operation, ...match }, times: 1, arrive, decision });
    return { reached, release: () => decide(true), drop: () => decide(false) };
  }

  private async serve(request, response) {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return response.destroy();
    const call = { ...route(request), headers: request.headers, at: this.now(), status: undefined };
    this.calls.push(call);
    const refusal = this.refuse(call);
    if (refusal) return respond(response, call, refusal);

    if (!(await this.goesOn('before', call))) return response.destroy();
    const fault = this.take('fault', call)?.fault;
    if (fault === 'reset') return response.destroy();
    this.exchange.expire();
    const reply = replyInPlace(fault) ?? this.exchange[call.operation]({ ...call, body });
    if (!(await this.goesOn('after', call)) || fault === 'lost-reply') return response.destroy();
    respond(response, call, reply, fault === 'cut-short');
  }

  private refuse({ operation, mailbox, headers }) {
    if (!operation) return { status: 404 };
    if (operation !== 'lookup' && !this.exchange.authorised(mailbox, headers.authorization)) return { status: 403 };
    if (headers.accept !== 'application/vnd.mesh.v2+json')
      return json(400, { detail: [{ loc: ['accept'], msg: 'v2 only' }] });
    return undefined;
  }

  private take(stage, call) {
    const matches = ({ match }) => Object.entries(match).every(([name, value]) => call[name] === value);
    const rule = this.rules.find((each) => each.stage === stage && each.times > 0 && matches(each));
    if (rule) rule.times--;
    return rule;
  }

  private async goesOn(stage, call) {
    const pause = this.take(stage, call);
    pause?.arrive(call);
    return pause?.decision ?? true;
  }
}

function route({ method, url }) {
  const { pathname, searchParams: query } = new URL(url, 'http://127.0.0.1');
  const [, ods, workflow] = /^\/messageexchange\/endpointlookup\/([^/]+)\/([^/]+)$/.exec(pathname) ?? [];
  if (ods && method === 'GET') return { operation: 'lookup', ods, workflow };
  const [, mailbox, rest] = /^\/messageexchange\/([^/]+)(.*)$/.exec(pathname) ?? [];
  const [, path, operation] = ROUTES.find(([verb, pattern]) => mailbox && verb === method && pattern.test(rest)) ?? [];
  const [, messageId, chunk = 1] = path?.exec(rest) ?? [];
  return { operation, mailbox, messageId, chunk: Number(chunk), query };
}

function replyInPlace(fault) {
  if (fault === 500)
    return { status: 500, headers: { 'content-type': 'text/xml' }, body: '<fault>Internal error</fault>' };
  if (typeof fault === 'number') return { status: fault };
  return typeof fault === 'object' ? fault : undefined;
}

function respond(response, call, { status, headers = {}, body = '' }, cutShort = false) {
  const bytes = Buffer.from(body);
  call.status = status;
  response.writeHead(status, { ...headers, 'content-length': bytes.length });
  if (cutShort) response.write(bytes.subarray(0, bytes.length >> 1), () => response.destroy());
  else response.end(bytes);
}
