import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { OperationalError, Settings } from '@gpdocs/platform';
import { Agent, request } from 'undici';
import { loadMeshConfig, MeshClient } from '../../../libs/channels/mesh/src/client';
import { meshToken } from '../../../libs/channels/mesh/src/client/token';
import { emptyMailbox } from '../../../libs/channels/mesh/src/empty-mailbox';
import { certificates, FakeMesh } from '../../support/mesh';

const { PRACTICE, HOSPITAL } = FakeMesh;
const HOUR = 60 * 60 * 1000;
const reply = {
  to: HOSPITAL,
  workflowId: 'GPCONNECT_SEND_DOCUMENT_ACK',
  contentType: 'application/xml',
  localId: 'ours',
  body: Buffer.from('<Bundle/>'),
};

let mesh, mailbox, clients;

function open(options = {}, connection = {}, credentials = mesh.credentials(PRACTICE)) {
  const { url, sharedKey, tls, now } = mesh;
  const client = new MeshClient({ url, sharedKey, tls, ...connection }, { retryDelayMs: 1, now, ...options });
  clients.push(client);
  return client.mailbox(credentials);
}

const callsTo = (operation) => mesh.calls.filter((call) => call.operation === operation);
const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error('It did not fail')),
    (error) => error,
  );

beforeEach(async () => {
  mesh = await FakeMesh.start({ maxRequestBytes: 5000 });
  clients = [];
  mailbox = open();
});

afterEach(async () => {
  await Promise.all(clients.map((client) => client.close()));
  await mesh.stop();
});

describe('getting in', () => {
  it('signs a token as an independent HMAC does, in UTC', () => {
    const credentials = { id: 'X26ABC1', password: 'test-password' };
    const nonce = '0b9d6f3e-5c1a-4e7b-9a42-7d3f8c2e1b60';
    const sign = (time) => meshToken('test-shared-key', credentials, new Date(time), nonce);
    expect(sign('2026-01-15T09:30:59Z')).toBe(
      `NHSMESH X26ABC1:${nonce}:0:202601150930:01ec0afbe8aba343d6da022db6806a8038c26b5c36da516b7eeb6d86b49b77ab`,
    );
    expect(sign('2026-07-01T00:30:00+01:00')).toContain(':202606302330:');
  });

  it('shakes hands once a day', async () => {
    await mailbox.handshake();
    await mailbox.handshake();
    mesh.advance(24 * HOUR);
    await mailbox.handshake();
    expect(callsTo('handshake').map(({ status }) => status)).toEqual([200, 200]);
  });

  it.each([
    ['password', () => open({}, {}, { id: PRACTICE, password: 'wrong' })],
    ['shared key', () => open({}, { sharedKey: 'wrong' })],
    ['clock', () => open({ now: () => new Date(Date.now() - 3 * HOUR) })],
  ])('does not loop on a wrong %s', async (_what, wrong) => {
    const error = await failure(wrong().handshake());
    expect(error).toBeInstanceOf(OperationalError);
    expect(error).toMatchObject({ kind: 'forbidden', passing: false, status: 403 });
    expect(mesh.calls).toHaveLength(1);
  });

  it('needs a certificate that the server trusts, and trusts no other server', async () => {
    const { client: stranger } = await certificates();
    const cause = async (tls, options = {}) =>
      (await failure(open({ retries: 0, ...options }, { tls }).list())).message;
    expect(await cause({ ca: mesh.tls.ca })).toMatch(/our client certificate/);
    expect(await cause({ ...stranger, ca: mesh.tls.ca })).toMatch(/our client certificate/);
    expect(await cause({ ...mesh.tls, ca: stranger.ca })).toMatch(/MESH's certificate is not trusted/);
    const inTenYears = () => new Date(Date.now() + 3650 * 24 * HOUR);
    expect(await cause({ ...stranger, ca: mesh.tls.ca }, { now: inTenYears })).toMatch(
      /our client certificate has expired/,
    );
    expect(mesh.calls).toEqual([]);
  });

  it('goes through the proxy that the environment names, with our certificate, unless NO_PROXY exempts MESH', async () => {
    const tunnels = [];
    let status = 200;
    const proxy = createServer().on('connect', ({ url }, socket) => {
      tunnels.push(url);
      socket.write(`HTTP/1.1 ${status} Said\r\n\r\n`);
      if (status !== 200) return socket.end();
      pipeline(socket, connect(Number(new URL(mesh.url).port), '127.0.0.1'), socket, () => undefined);
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    const env = { https_proxy: `http://127.0.0.1:${proxy.address().port}`, no_proxy: '' };
    const replaced = jest.replaceProperty(process, 'env', env);
    try {
      expect(await open().list()).toEqual({ ids: [] });
      status = 407;
      expect((await failure(open().list())).message).toMatch(/proxy refused.*407/);
      env.no_proxy = '127.0.0.1';
      expect(await open().list()).toEqual({ ids: [] });
      expect(tunnels).toEqual(Array(2).fill(new URL(mesh.url).host));
    } finally {
      replaced.restore();
      proxy.close();
    }
  });

  it('is held by the fake to one use of a token, and to the v2 Accept header', async () => {
    const dispatcher = new Agent({ connect: mesh.tls });
    clients.push(dispatcher);
    const token = () => meshToken(mesh.sharedKey, mesh.credentials(PRACTICE), new Date());
    const status = async (authorization, accept = 'application/vnd.mesh.v2+json') =>
      (
        await request(`${mesh.url}/messageexchange/${PRACTICE}/inbox`, {
          dispatcher,
          headers: { authorization, accept },
        })
      ).statusCode;
    const used = token();
    expect([
      await status(used),
      await status(used),
      await status(token().slice(8)),
      await status(token(), '*/*'),
    ]).toEqual([200, 403, 403, 400]);
  });
});

describe('listing', () => {
  const page = (messages, next) => ({ status: 200, body: JSON.stringify({ messages, links: { next } }) });

  it('follows the links past an empty page', async () => {
    mesh.inject('list', page([], `/messageexchange/${PRACTICE}/inbox?max_results=10`));
    const ids = Array.from({ length: 25 }, () => mesh.put({ body: 'a' }));
    expect(await mailbox.list()).toEqual({ ids });
    expect(mesh.calls).toHaveLength(4);
  });

  it('lists again at once only after a full page, tries each message once, and next time those that failed last', async () => {
    const ids = Array.from({ length: 500 }, () => mesh.put({ body: 'a' }));
    const [stuck] = ids;
    const tried = [];
    const failed = new Set<string>();
    const collect = async (id) => {
      if (tried.push(id) === 1) ids.push(mesh.put({ body: 'Came meanwhile' }));
      if (id !== stuck) mesh.expire(id);
      return id !== stuck;
    };
    const { signal } = new AbortController();
    expect([await emptyMailbox(mailbox, collect, failed, signal), tried, mesh.calls.length]).toEqual([false, ids, 2]);
    const later = mesh.put({ body: 'a' });
    await emptyMailbox(mailbox, collect, failed, signal);
    expect([tried.slice(501), mesh.calls.length]).toEqual([[later, stuck], 3]);
  });

  it('collects what was listed before a bad link, and then reports the link', async () => {
    mesh.inject('list', page(['A'], `/messageexchange/${HOSPITAL}/inbox`));
    const collect = jest.fn(async () => true);
    const error = await failure(emptyMailbox(mailbox, collect, new Set(), new AbortController().signal));
    expect([error.kind, collect.mock.calls, mesh.calls.length]).toEqual(['bad-reply', [['A']], 1]);
  });

  it('stops at a link that repeats', async () => {
    mesh.inject('list', page(['A'], `/messageexchange/${PRACTICE}/inbox?again`), { times: Infinity });
    expect((await mailbox.list()).ids).toEqual(['A']);
  });

  it.each([
    ['a link to another mailbox', () => page([], `/messageexchange/${HOSPITAL}/inbox?a`)],
    ['a link that climbs out', () => page([], `/messageexchange/${PRACTICE}/inbox/../outbox/tracking`)],
    ['a link with a host', () => page([], `${mesh.url}/messageexchange/${PRACTICE}/inbox`)],
    ['a redirect', () => ({ status: 302, headers: { location: `${mesh.url}/messageexchange/${PRACTICE}/inbox` } })],
    ['a page that is not JSON', () => ({ status: 200, body: '<html>' })],
    ['a page with no messages', () => ({ status: 200, body: '{}' })],
  ])('goes no further on %s', async (_what, fault) => {
    mesh.inject('list', fault());
    expect(await failure(mailbox.list())).toMatchObject({ kind: 'bad-reply' });
    expect(mesh.calls).toHaveLength(1);
  });
});

describe('downloading', () => {
  const body = randomBytes(9000);

  it.each([{}, { gzip: true }, { chunks: 3 }, { chunks: 3, gzip: true }])(
    'gives the bytes of a message put as %j',
    async (how) => {
      const id = mesh.put({ body, localId: 'X99', ...how });
      const envelope = {
        type: 'data',
        id,
        from: HOSPITAL,
        workflowId: 'GPCONNECT_SEND_DOCUMENT',
        localId: 'X99',
        contentType: 'application/xml',
      };
      expect(await mailbox.head(id)).toMatchObject(envelope);
      expect(await mailbox.download(id)).toMatchObject({ ...envelope, body });
    },
  );

  it("undoes the sender's own compression, and keeps bytes that only claim it", async () => {
    const download = async (bytes) =>
      (await mailbox.download(mesh.put({ body: bytes, mex: { 'content-compressed': 'Y' } }))).body;
    const broken = gzipSync(body).subarray(0, 100);
    expect(await download(gzipSync(body))).toEqual(body);
    expect(await download(body)).toEqual(body);
    expect(await download(broken)).toEqual(broken);
  });

  it.each([
    ['gzipped with no flag', { body: gzipSync(body) }, { body }],
    ['gzipped and cut short', { body: gzipSync(body).subarray(0, 100) }, { fault: 'undecodable' }],
    ['encrypted', { body, mex: { 'content-encrypted': 'Y' } }, { body, fault: 'encrypted' }],
    ['zipped', { body: 'PK\x03\x04' }, { fault: 'zipped' }],
  ])('tells a payload that is %s', async (_how, message, expected) => {
    expect(await mailbox.download(mesh.put(message))).toMatchObject(expected);
  });

  it('keeps a chunk whose gzip is cut short, though MESH fails when asked to unzip it', async () => {
    const cut = { status: 200, headers: { 'content-encoding': 'gzip' }, body: gzipSync(body).subarray(0, 100) };
    for (const fault of [cut, 500, cut]) mesh.inject('download', fault);
    expect(await mailbox.download(mesh.put({ body }))).toMatchObject({ body: cut.body, fault: 'undecodable' });
  });

  it.each([
    ['plain', (bytes) => ({ body: bytes })],
    ['gzipped', (bytes) => ({ body: bytes, gzip: true })],
    ['chunked', (bytes) => ({ body: bytes, chunks: 4, gzip: true })],
  ])('caps the decoded size of a message that is %s', async (_how, message) => {
    const capped = open({ maxMessageBytes: 100_000 });
    expect((await capped.download(mesh.put(message(Buffer.alloc(100_000))))).body).toHaveLength(100_000);
    const error = await failure(capped.download(mesh.put(message(Buffer.alloc(100_001)))));
    expect(error).toMatchObject({ kind: 'too-large', passing: false });
  });

  it('keeps as it came a message that its sender compressed, if that would pass the cap', async () => {
    const capped = open({ maxMessageBytes: 100_000 });
    const download = (bytes) => capped.download(mesh.put({ body: bytes, mex: { 'content-compressed': 'Y' } }));
    const [within, over] = [100_000, 100_001].map((size) => gzipSync(Buffer.alloc(size)));
    expect((await download(within)).body).toHaveLength(100_000);
    expect(await download(over)).toMatchObject({ body: over, fault: 'too-large' });
  });

  it.each(['gzip', 'br'])(
    'asks again, uncompressed, for a chunk of bad %s, and keeps it if no better',
    async (name) => {
      const spoilt = { status: 206, headers: { 'content-encoding': name, 'mex-chunk-range': '2:3' }, body: '?' };
      const id = mesh.put({ body: 'abc', chunks: 3, gzip: true });
      mesh.inject('download', spoilt, { chunk: 2 });
      expect(await mailbox.download(id)).not.toHaveProperty('fault');
      expect(mesh.calls.map(({ headers }) => headers['accept-encoding'])).toEqual(['gzip', 'gzip', 'identity', 'gzip']);
      mesh.inject('download', spoilt, { chunk: 2, times: 2 });
      expect(await mailbox.download(id)).toMatchObject({ body: Buffer.from('a?c'), fault: 'undecodable' });
    },
  );

  it.each([429, 503, 'reset', 'cut-short'])('fetches only the spoilt chunk again after %s', async (fault) => {
    for (const gzip of [false, true]) {
      const id = mesh.put({ body, chunks: 3, gzip });
      mesh.inject('download', fault, { chunk: 2, times: 2 });
      expect((await mailbox.download(id)).body).toEqual(body);
      expect(mesh.calls.filter(({ messageId }) => messageId === id).map(({ chunk }) => chunk)).toEqual([1, 2, 2, 2, 3]);
    }
  });

  it.each([
    [503, 'unavailable', true, 4],
    [500, 'server-fault', true, 1],
    [400, 'bad-request', false, 1],
    [404, 'not-found', false, 1],
    [410, 'gone', false, 1],
    [{ status: 206 }, 'bad-reply', true, 1],
    [{ status: 200, headers: { 'mex-chunk-range': '1:2' } }, 'bad-reply', true, 1],
    [{ status: 206, headers: { 'mex-chunk-range': '1:2' } }, 'bad-reply', true, 2],
  ])('takes a lasting %j for %s', async (fault, kind, passing, attempts) => {
    mesh.inject('download', fault, { times: Infinity });
    expect(await failure(mailbox.download(mesh.put({ body })))).toMatchObject({ kind, passing });
    expect(mesh.calls).toHaveLength(attempts);
  });

  it.each([{ timeoutMs: 50 }, { attemptMs: 50 }])('gives up on a silent server, given %j', async (limit) => {
    mesh.pause('download');
    const error = await failure(open({ ...limit, retries: 0 }).download(mesh.put({ body })));
    expect(error).toMatchObject({ kind: 'unavailable', passing: true });
  });

  it('ends a call under way when it is closed', async () => {
    const { reached } = mesh.pause('download', 'after');
    const download = failure(open({ retryDelayMs: HOUR }).download(mesh.put({ body })));
    await reached;
    await clients.at(-1).close();
    expect(await download).toMatchObject({ passing: true });
  });

  it('reads the report of a message that nobody collected in five days', async () => {
    const sent = await mailbox.send(reply);
    mesh.advance(121 * HOUR);
    const [id] = (await mailbox.list()).ids;
    expect(await mailbox.download(id)).toMatchObject({
      type: 'report',
      linkedMessageId: sent,
      statusCode: '14',
      localId: 'ours',
    });
  });
});

describe('acknowledging', () => {
  it('takes the message out for good, even when the reply is lost', async () => {
    const id = mesh.put({ body: 'a' });
    mesh.inject('acknowledge', 'lost-reply');
    await mailbox.acknowledge(id);
    expect(mesh.inbox(PRACTICE)).toEqual([]);
    expect(await failure(mailbox.download(id))).toMatchObject({ kind: 'gone' });
  });

  it.each([404, 410])('counts %i as done', async (status) => {
    mesh.inject('acknowledge', status);
    await expect(mailbox.acknowledge('earlier')).resolves.toBeUndefined();
  });

  it.each([
    ['before', 'accepted'],
    ['after', 'acknowledged'],
  ])('when dropped %s it takes effect, leaves the message %s', async (stage, status) => {
    const id = mesh.put({ body: 'a' });
    const pause = mesh.pause('acknowledge', stage);
    const acknowledging = failure(open({ retries: 0 }).acknowledge(id));
    await pause.reached;
    pause.drop();
    expect(await acknowledging).toMatchObject({ passing: true });
    expect(mesh.message(id).status).toBe(status);
  });
});

describe('sending', () => {
  it('delivers a message with its headers', async () => {
    const id = await mailbox.send(reply);
    expect(mesh.inbox(HOSPITAL)).toMatchObject([{ id, from: PRACTICE, ...reply }]);
  });

  it('waits longer for the reply to a send than for any other', async () => {
    const { reached, release } = mesh.pause('send', 'after');
    const sending = open({ timeoutMs: 300 }).send(reply);
    await reached;
    await setTimeout(1500);
    release();
    expect(await sending).toBe(mesh.inbox(HOSPITAL)[0].id);
  });

  it.each([
    ['lost-reply', 1],
    [503, 0],
  ])('never repeats the POST after %s', async (fault, delivered) => {
    mesh.inject('send', fault);
    expect(await failure(mailbox.send(reply))).toMatchObject({ passing: true });
    expect(mesh.calls).toHaveLength(1);
    expect(mesh.inbox(HOSPITAL)).toHaveLength(delivered);
  });

  it.each([
    [{ workflowId: 'UNREGISTERED' }, { kind: 'refused', code: '17' }],
    [{ body: Buffer.alloc(0) }, { kind: 'refused', code: '02' }],
    [{ body: Buffer.alloc(6000) }, { kind: 'bad-request', status: 413 }],
    [{ to: 'two\r\nlines' }, { kind: 'bad-request', message: expect.stringContaining('mex-to') }],
  ])('reports a lasting refusal (case %#)', async (change, expected) => {
    expect(await failure(mailbox.send({ ...reply, ...change }))).toMatchObject({ ...expected, passing: false });
    expect(mesh.inbox(HOSPITAL)).toEqual([]);
  });

  it("keeps MESH's words out of anything that could be logged", async () => {
    const error = await failure(mailbox.send({ ...reply, to: 'GPPROVIDER_9999999999_01011970_Thistlewood' }));
    expect(error.code).toBe('12');
    expect(inspect(error) + JSON.stringify(error)).not.toMatch(/Thistlewood|9999999999/);
  });
});

describe('the MESH file', () => {
  const folder = mkdtempSync(join(tmpdir(), 'gpdocs-mesh-'));
  const load = (file, env = {}) => loadMeshConfig(Settings.load({ GPDOCS_MESH_CONFIG: file, ...env }, []));
  const fileWith = (extra) => mesh.writeConfig(folder, undefined, extra);
  afterAll(() => rmSync(folder, { recursive: true }));

  it('is optional', () => expect(load(undefined)).toBeUndefined());

  it('gives a working client, with PEM text or paths beside the file', async () => {
    writeFileSync(join(folder, 'client.key'), `\ufeff${mesh.tls.key.replaceAll('\n', '\r\n')}`);
    const mailboxes = [{ ...mesh.credentials(PRACTICE), id: PRACTICE.toLowerCase(), practices: ['Y99901'] }];
    const config = load(
      fileWith({ url: `${mesh.url}/`, tls: { ...mesh.tls, key: 'client.key' }, pollSeconds: undefined, mailboxes }),
    );
    expect(config).toMatchObject({ pollSeconds: 300, mailboxes: [{ id: PRACTICE }] });
    expect((await open({}, config, config.mailboxes[0]).list()).ids).toEqual([]);
  });

  it('allows plain http and fast polling in production only when told to', () => {
    const file = fileWith({ url: 'http://127.0.0.1:1', tls: undefined });
    const production = { NODE_ENV: 'production' };
    expect(load(file).pollSeconds).toBe(0.1);
    expect(() => load(file, production)).toThrow(/url must be https.*\n.*pollSeconds must be at least 300/);
    expect(
      load(file, { ...production, GPDOCS_ALLOW_PLAIN_HTTP: 'true', GPDOCS_MESH_ALLOW_FAST_POLL: 'true' }),
    ).toBeDefined();
  });

  const box = { id: 'A1', password: 'hunter2', practices: ['Y99901'] };
  it.each([
    [{ url: 'mesh', sharedKey: undefined }, /url must be.*\n.*sharedKey should not be empty/],
    [{ pollSecond: 5 }, /pollSecond should not exist/],
    [{ pollSeconds: '300' }, /pollSeconds must be a number/],
    [{ mailboxes: [] }, /mailboxes should not be empty/],
    [{ mailboxes: [[box]] }, /each value in mailboxes must be an object/],
    [{ mailboxes: [box, { ...box, practices: 'Y99901' }] }, /in mailboxes\[1\], practices must be an array/],
    [{ mailboxes: [box, { ...box, id: 'a1' }] }, /mailbox A1 is listed twice/],
    [{ tls: { cert: 'absent.pem', key: 'absent.pem' } }, /tls.cert is neither PEM text nor/],
    [
      { tls: { cert: 'mesh.json', key: '-----BEGIN nonsense', ca: '-----BEGIN nonsense' } },
      /tls.ca is not.*\n.*its own key/,
    ],
  ])('names the fault in %j', (extra, fault) => {
    expect(() => load(fileWith(extra))).toThrow(fault);
  });

  it('does not quote a file that it cannot parse', () => {
    const file = join(folder, 'broken.json');
    writeFileSync(file, '{"sharedKey": hunter2}');
    expect(() => load(file)).toThrow(/GPDOCS_MESH_CONFIG: the file is not valid JSON$/);
    expect(() => load(join(folder, 'absent.json'))).toThrow(/cannot be read/);
  });
});
