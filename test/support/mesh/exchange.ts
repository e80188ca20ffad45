// The fake's mailboxes and MESH's rules for them, with no sockets.
import { createHmac, randomBytes } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';

const HOUR = 60 * 60 * 1000;
const INBOX_LIFE = 5 * 24 * HOUR;
const TOKEN = /^NHSMESH ([A-Z0-9_.-]+):([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}):(\d+):(\d{12}):([0-9a-f]{64})$/;
const LONGEST = { to: 100, workflowid: 300, localid: 300, subject: 500, filename: 300, 'content-type': 100 };
const PASSED_ON = [...Object.keys(LONGEST), 'content-compressed', 'content-encrypted', 'content-checksum', 'partnerid'];

export const json = (status, body) => ({
  status,
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(body),
});
const refusal = (status, code, msg) => json(status, { detail: [{ event: 'SEND', code, msg }] });
const badParameter = (name) => json(400, { detail: [{ loc: [name], msg: 'not valid', type: 'value_error' }] });
const digits = (date) => date.toISOString().replace(/\D/g, '');

export class Exchange {
  readonly messages = new Map();
  /** The mailbox of each patient's practice, by NHS number. With none, such addresses are refused, as in the sandbox. */
  readonly registrations = new Map();
  private readonly usedTokens = new Set();
  private sequence = 0;

  constructor(
    private readonly options,
    private readonly now: () => Date,
  ) {}

  authorised(mailbox, authorization = '') {
    const [, id, nonce, count, timestamp, mac] = TOKEN.exec(authorization) ?? [];
    const password = this.mailbox(mailbox)?.password;
    if (id !== mailbox || password === undefined || this.usedTokens.has(`${id}:${nonce}:${count}`)) return false;
    this.usedTokens.add(`${id}:${nonce}:${count}`);
    const signedAt = Date.parse(timestamp.replace(/(....)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5Z'));
    const expected = createHmac('sha256', this.options.sharedKey).update(
      [id, nonce, count, password, timestamp].join(':'),
    );
    return mac === expected.digest('hex') && Math.abs(signedAt - this.now().getTime()) <= 2 * HOUR;
  }

  /** `chunks` are kept decoded; `gzip` says whether they are served compressed. */
  store(message) {
    const id = `${digits(this.now())}000_${randomBytes(3).toString('hex').toUpperCase()}`;
    const total = message.total ?? message.chunks.length;
    const status = message.chunks.length < total ? 'uploading' : 'accepted';
    this.messages.set(id, { type: 'DATA', ...message, id, total, status, at: this.now(), sequence: ++this.sequence });
    return id;
  }

  inbox(mailbox) {
    return [...this.messages.values()].filter(({ to, status }) => to === mailbox && status === 'accepted');
  }

  expire() {
    for (const message of [...this.messages.values()]) {
      if (message.status === 'accepted' && this.now() - message.at > INBOX_LIFE) this.fail(message.id);
    }
  }

  /** Withdraws a message as uncollected, and tells its sender. */
  fail(id, statuscode = '14') {
    const message = this.messages.get(id);
    message.status = 'undeliverable';
    if (message.type === 'REPORT') return undefined;
    const { workflowid, localid, subject } = message.mex;
    const status = { statussuccess: 'ERROR', statuscode, statusdescription: 'Not collected in time' };
    return this.store({
      type: 'REPORT',
      to: message.from,
      chunks: [],
      mex: { workflowid, localid, subject, linkedmsgid: id, ...status },
    });
  }

  lookup({ ods, workflow }) {
    const found = this.options.mailboxes.filter(
      (one) => one.ods === ods && one.workflows.some((each) => passes(each, workflow)),
    );
    return json(200, { results: found.map(({ id }) => ({ mailbox_id: id, mailbox_name: id })) });
  }

  handshake({ headers }) {
    const missing = ['mex-clientversion', 'mex-osname', 'mex-osversion'].find((name) => !headers[name]);
    return missing ? badParameter(missing) : { status: 200 };
  }

  /** Pages first and filters after, so a page can be empty while more follow. */
  list({ mailbox, query }) {
    const size = Number(query.get('max_results') ?? 500);
    const from = query.get('continue_from');
    const filter = query.get('workflow_filter');
    if (!Number.isInteger(size) || size < 10 || size > 5000) return badParameter('max_results');
    if (from !== null && !/^\+\/\d{24}=$/.test(from)) return badParameter('continue_from');
    if (filter !== null && (filter.length < 2 || filter.length > 255)) return badParameter('workflow_filter');
    const inbox = this.inbox(mailbox);
    const rest = inbox.filter(({ sequence }) => sequence > Number(from?.slice(2, -1) ?? 0));
    const page = rest.slice(0, size);
    const links = { self: `/messageexchange/${mailbox}/inbox?${query}` };
    if (rest.length > size) {
      // These marks break if a client encodes the link again, or decodes it.
      query.set('continue_from', `+/${String(page.at(-1).sequence).padStart(24, '0')}=`);
      links.next = `/messageexchange/${mailbox}/inbox?${query}`;
    }
    const messages = page
      .filter(({ mex }) => filter === null || passes(filter, mex.workflowid ?? ''))
      .map(({ id }) => id);
    return json(200, { messages, links, approx_inbox_count: inbox.length });
  }

  head(call) {
    const reply = this.download(call);
    return { ...reply, status: reply.status === 206 ? 200 : reply.status, body: undefined };
  }

  download({ mailbox, messageId, chunk, headers }) {
    const message = this.messages.get(messageId);
    if (!message || message.status === 'uploading' || chunk < 1 || chunk > Math.max(message.total, 1))
      return { status: 404 };
    if (message.to !== mailbox) return { status: 403 };
    if (message.status !== 'accepted') return { status: 410 };
    const gzip = message.gzip && /gzip/.test(headers['accept-encoding'] ?? '');
    const mex = {
      filename: `${messageId}.dat`,
      statussuccess: 'SUCCESS',
      statuscode: '00',
      statusevent: 'TRANSFER',
      statustimestamp: digits(message.at).slice(0, 14),
      ...message.mex,
      from: message.from,
      to: mailbox,
      messageid: messageId,
      messagetype: message.mex.messagetype ?? message.type,
      'chunk-range': `${chunk}:${message.total}`,
      'total-chunks': String(message.total),
      ...(gzip && { 'content-compressed': 'Y' }),
    };
    const given = Object.entries(mex).filter(([, value]) => value);
    const bytes = message.chunks[chunk - 1];
    return {
      status: chunk < message.total ? 206 : 200,
      headers: {
        ...Object.fromEntries(given.map(([name, value]) => [`mex-${name}`, value])),
        'content-type': (message.total === 1 && message.contentType) || 'application/octet-stream',
        ...(gzip && { 'content-encoding': 'gzip' }),
      },
      body: gzip ? gzipSync(bytes) : bytes,
    };
  }

  acknowledge({ mailbox, messageId }) {
    const message = this.messages.get(messageId);
    if (!message || message.status === 'uploading') return { status: 404 };
    if (message.to !== mailbox) return { status: 403 };
    if (message.status === 'undeliverable') return { status: 410 };
    message.status = 'acknowledged';
    return json(200, { message_id: messageId });
  }

  send(call) {
    const { headers, body, chunk } = call;
    const encoding = headers['content-encoding'];
    const [, number, total] = (/^(\d+):(\d+)$/.exec(headers['mex-chunk-range'] ?? '1:1') ?? []).map(Number);
    if (body.length > this.options.maxRequestBytes) return { status: 413 };
    if (encoding !== undefined && encoding !== 'gzip') return { status: 422 };
    if (number !== chunk || !(total >= 1)) return refusal(400, '06', 'Bad chunk range');
    let bytes;
    try {
      bytes = encoding ? gunzipSync(body) : body;
    } catch {
      return { status: 422 };
    }
    if (bytes.length === 0) return refusal(417, '02', 'No data');
    if (number < total && bytes.length < this.options.minChunkBytes) return refusal(417, '06', 'Chunk too small');
    const piece = { bytes, total, gzip: encoding === 'gzip' };
    return call.messageId ? this.addChunk(call, piece) : this.begin(call, piece);
  }

  track({ mailbox, query }) {
    const message = this.messages.get(query.get('messageID'));
    if (!message) return { status: 404 };
    if (message.from !== mailbox) return { status: 403 };
    const { id, status, mex } = message;
    const code = status === 'undeliverable' ? '14' : undefined;
    return json(200, { message_id: id, status, status_code: code, local_id: mex.localid, workflow_id: mex.workflowid });
  }

  private begin({ mailbox, headers }, { bytes, total, gzip }) {
    const mex = Object.fromEntries(PASSED_ON.map((name) => [name, headers[`mex-${name}`]]));
    const malformed = Object.entries(LONGEST).some(
      ([name, most]) => mex[name]?.length > most || /\p{Cc}/u.test(mex[name] ?? ''),
    );
    if (malformed || !mex.workflowid) return refusal(400, '06', 'Bad headers');
    if (headers['mex-from'] && headers['mex-from'] !== mailbox)
      return refusal(417, '07', 'Sender is not the token holder');
    if (!mex.to) return refusal(417, '08', 'No recipient');
    const [, nhsNumber] = /^GPPROVIDER_(\d{10})_\d{8}_[^_]+$/.exec(mex.to) ?? [];
    const recipient = this.mailbox(nhsNumber ? this.registrations.get(nhsNumber) : mex.to.toUpperCase());
    if (nhsNumber && !recipient && this.registrations.size > 0) {
      // A trace that fails does not fail the send.
      const id = this.store({ from: mailbox, mex, chunks: [bytes] });
      this.fail(id, 'EPL-153');
      return json(202, { message_id: id });
    }
    if (!recipient) return refusal(417, '12', `No mailbox ${mex.to}`);
    if (
      [recipient, this.mailbox(mailbox)].some(
        ({ workflows }) => !workflows.some((each) => passes(each, mex.workflowid)),
      )
    ) {
      return refusal(417, '17', 'Workflow not registered');
    }
    const contentType = headers['content-type'];
    return json(202, {
      message_id: this.store({ from: mailbox, to: recipient.id, mex, contentType, chunks: [bytes], total, gzip }),
    });
  }

  private addChunk({ mailbox, messageId, chunk }, { bytes, total, gzip }) {
    const message = this.messages.get(messageId);
    if (!message) return { status: 404 };
    if (message.from !== mailbox) return { status: 403 };
    if (message.status !== 'uploading') return { status: 423 };
    if (chunk > message.total) return { status: 406 };
    // The latest chunk may come again, as its reply may have been lost.
    const inOrder = chunk > 1 && [0, 1].includes(chunk - message.chunks.length);
    if (!inOrder || total !== message.total || gzip !== message.gzip) return refusal(417, '06', 'Chunk out of step');
    message.chunks[chunk - 1] = bytes;
    if (chunk === total) message.status = 'accepted';
    return json(202, null);
  }

  private mailbox(id) {
    return this.options.mailboxes.find((mailbox) => mailbox.id === id);
  }
}

/** MESH's workflow filters: `W`, `W*`, `*W*`, and `!` before any of them. */
function passes(filter, workflow) {
  if (filter.startsWith('!')) return !passes(filter.slice(1), workflow);
  if (filter.startsWith('*')) return workflow.includes(filter.slice(1, -1));
  return filter.endsWith('*') ? workflow.startsWith(filter.slice(0, -1)) : workflow === filter;
}
