import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Settings } from '@gpdocs/platform';
import { loadListeners } from '../../../libs/channels/hl7/src/mllp/mllp-config';
import { mdm, nhsNumber, pdf } from '../../support/builders';
import { ROOT } from '../../support/cli';
import { eventually } from '../../support/eventually';
import { framed, MllpClient, mllpPorts, mllpSettings } from '../../support/hl7';
import { certificates } from '../../support/mesh/certificates';
import { scrape } from '../../support/metrics';
import { describeWithTool } from '../../support/optional-tool';
import { startProxy } from '../../support/proxy';
import { useService } from '../../support/service';

const [PLAIN, TLS, BY_MESSAGE, SMALL] = [0, 1, 2, 3];
let tls, storage, practice;
const clients: MllpClient[] = [];

const service = useService(async (usual) => {
  [tls, storage] = await Promise.all([certificates(), startProxy(usual.GPDOCS_S3_URL)]);
  const plain = { practice: 'Y1', sender: 'engine' };
  const listeners = [
    plain,
    { practice: 'y1', tls: tls.server },
    { ...plain, practice: 'message' },
    { ...plain, maxConnections: 1, idleSeconds: 1 },
  ];
  const limits = { GPDOCS_MAX_BODY_MB: '1', GPDOCS_CLIENT_TIMEOUT_SECONDS: '2' };
  return { ...(await mllpSettings(usual, listeners)), ...limits, GPDOCS_S3_URL: storage.url };
});
beforeAll(async () => (practice = await service.practice({}, 'Y1')));
afterEach(() => clients.splice(0).forEach(({ socket }) => socket.destroy()));
afterAll(() => storage.stop());

async function open(listener = PLAIN, credentials?: object) {
  clients.push(await MllpClient.connect(mllpPorts(service.replica)[listener], credentials));
  return clients.at(-1);
}
const numbered = (id: string, options = {}) => mdm({ ...options, msh: { 10: id } });
const about = async (number: string) => (await practice.items()).filter(({ patient }) => patient.nhsNumber === number);
const metric = async (name, labels?) => (await scrape(service)).value(name, labels);

it('answers in order, whether frames are split, share a packet or are wrapped twice', async () => {
  const client = await open();
  const letter = { id: 'A1', nhsNumber: nhsNumber() };
  const first = framed(numbered('1', { ...letter, bytes: pdf('Large', 400_000) }));
  for (const [from, to] of [
    [0, 1],
    [1, 100],
    [100, -1],
  ])
    await setTimeout(20, client.socket.write(first.subarray(from, to)));
  const [edit, cancel] = [
    numbered('2', { ...letter, event: 'T08' }),
    numbered('3', { ...letter, event: 'T11', obx: [] }),
  ];
  client.socket.end(Buffer.concat([first.subarray(-1), framed(framed(edit)), framed(cancel)]));
  for (const id of '123') expect(await client.ack()).toMatchObject({ code: 'AA', id, errors: [] });
  expect(await client.ack()).toBeUndefined();
  expect(await about(letter.nhsNumber)).toMatchObject([
    { status: 'superseded', sender: { id: 'engine' } },
    { status: 'withdrawn' },
  ]);
  expect(await metric('gpdocs_submissions_total', { channel: 'mllp', outcome: 'stored' })).toBe(3);
});

it('refuses junk, an unfinished message and one that is too large, and lives on', async () => {
  const [client, number] = [await open(), nhsNumber()];
  expect(await client.send('junk')).toMatchObject({ code: 'AR' });
  client.socket.write('Hello?\r\n');
  expect((await client.ack()).errors[0].text).toContain('in no frame');
  const large = await client.send(numbered('large', { nhsNumber: number, bytes: pdf('Large', 3_000_000) }));
  expect(large).toMatchObject({ code: 'AE', id: 'large', errors: [{ text: expect.stringContaining('limit') }] });
  client.socket.write(`\v${numbered('cut', { nhsNumber: number, obx: [{ 2: 'TX', 5: 'The first half' }] })}`);
  expect(await client.send(numbered('whole'))).toMatchObject({ code: 'AE', id: 'cut' });
  expect(await client.ack()).toMatchObject({ code: 'AA', id: 'whole' });
  expect(await about(number)).toEqual([]);
  expect(await metric('gpdocs_in_flight_bytes')).toBe(0);
});

it("knows a sender by its certificate, and turns away one with none or another authority's", async () => {
  const number = nhsNumber();
  expect((await (await open(TLS, tls.client)).send(mdm({ nhsNumber: number }))).code).toBe('AA');
  for (const credentials of [{}, (await certificates()).client]) {
    const attempt = open(TLS, { ...credentials, ca: tls.client.ca }).then((client) =>
      client.send(mdm({ nhsNumber: number })),
    );
    expect(await attempt.catch(() => undefined)).toBeUndefined();
  }
  expect(await about(number)).toMatchObject([{ sender: { id: 'Fake MESH client' } }]);
  expect(await metric('gpdocs_mllp_certificate_expiry_timestamp_seconds')).toBeGreaterThan(Date.now() / 1000);
  await eventually(async () =>
    expect(await metric('gpdocs_mllp_connections_refused_total', { reason: 'certificate' })).toBe(2),
  );
  await eventually(async () =>
    expect(await service.query("SELECT FROM audit_record WHERE outcome = 'denied'")).toHaveLength(2),
  );
});

it('refuses a stopped sender, and says so in the ACK', async () => {
  const register = (active) => service.admin.put('/api/v1/admin/senders/engine', { name: 'Engine', active });
  await register(false);
  const number = nhsNumber();
  const client = await open();
  client.socket.write(framed(mdm({ nhsNumber: number })));
  const ack = await client.ack().finally(() => register(true));
  expect(JSON.stringify(ack)).toMatch(/AE.*stopped/);
  expect(await about(number)).toEqual([]);
});

it('takes the practice from PD1-3, else from MSH-6', async () => {
  const [client, other] = [await open(BY_MESSAGE), await service.practice()];
  expect((await client.send(mdm({ msh: { 6: 'Y1' }, more: [`PD1|||Surgery^^${other.ods}`] }))).text).toContain(
    `for ${other.ods}`,
  );
  expect((await client.send(mdm({ msh: { 6: 'y1' } }))).text).toContain('Stored for Y1');
  expect(await client.send(mdm({ msh: { 6: 'NONE' } }))).toMatchObject({ code: 'AE', errors: [{ code: '204' }] });
  expect(await client.send(mdm({ msh: { 6: '' } }))).toMatchObject({ code: 'AE', errors: [{ place: 'MSH^1^6' }] });
  expect(await client.send('junk')).toMatchObject({ code: 'AR' });
});

it('caps connections, and closes one that is idle or stalls in a message', async () => {
  const [first, stalled] = [await open(SMALL), await open()];
  stalled.socket.write(`\v${mdm()}`);
  expect(await (await open(SMALL)).send(mdm())).toBeUndefined();
  expect(await metric('gpdocs_mllp_connections_refused_total', { reason: 'full' })).toBe(1);
  expect([await first.ack(), await stalled.ack()]).toEqual([undefined, undefined]);
  await eventually(async () => expect(await metric('gpdocs_in_flight_bytes')).toBe(0));
});

it('closes with no ACK on a fault of ours, and files the message when it comes again', async () => {
  const number = nhsNumber();
  const message = mdm({ nhsNumber: number });
  storage.refuse();
  expect(await (await open()).send(message).finally(storage.recover)).toBeUndefined();
  await eventually(async () => expect((await (await open()).send(message))?.code).toBe('AA'));
  expect(await about(number)).toHaveLength(1);
});

describeWithTool('mllp_send', 'apt-get install python3-hl7', "python-hl7's client", (program) => {
  it("sends the project's example, and gets AA", async () => {
    const file = join(ROOT, 'examples/discharge-summary.hl7');
    const port = String(mllpPorts(service.replica)[PLAIN]);
    const { stdout } = await promisify(execFile)(program, ['--loose', '-f', file, '-p', port, '127.0.0.1']);
    expect(stdout).toContain('MSA|AA|MSG00042');
    expect((await practice.items()).at(-1)).toMatchObject({ author: 'Dr Siân Featherstone', flags: [] });
  });
});

it('finishes the message in hand when it stops, and leaves the next to be sent again', async () => {
  const [client, idle, number] = [await open(), await open(), nhsNumber()];
  storage.stall();
  client.socket.write(Buffer.concat(['1', '2'].map((id) => framed(numbered(id, { nhsNumber: number })))));
  await eventually(async () => expect(await metric('gpdocs_in_flight_bytes')).toBeGreaterThan(0));
  const stopped = service.replica.stop();
  await once(idle.socket, 'close');
  storage.recover();
  expect([await client.ack(), await client.ack(), await stopped]).toMatchObject([
    { code: 'AA', id: '1' },
    undefined,
    0,
  ]);
  await service.restart();
  expect(await about(number)).toHaveLength(1);
});

it('in production refuses test messages unless the sender may send them, and limits the rate', async () => {
  const production = { NODE_ENV: 'production', GPDOCS_ALLOW_PLAIN_HTTP: 'true', GPDOCS_OIDC_AUDIENCE: 'gpdocs' };
  await service.query('DELETE FROM rate_window');
  await service.restart({
    ...production,
    GPDOCS_PUBLIC_URL: 'http://127.0.0.1',
    HOST: '127.0.0.1',
    GPDOCS_RATE_LIMIT: '2',
  });
  const client = await open();
  const send = () => client.send(mdm({ msh: { 11: 'T' } }));
  expect(await send()).toMatchObject({ code: 'AR', errors: [{ code: '202', place: 'MSH^1^11' }] });
  await service.admin.put('/api/v1/admin/senders/engine', { name: 'Engine', hl7v2: { test: true, ack: 'wales' } });
  expect((await send()).code).toBe('AA');
  expect(await send()).toMatchObject({ code: 'AE', errors: [{ text: expect.stringContaining('Try again') }] });
});

it.each([
  [{ practice: 'Y1' }, /listeners\[0\], sender is needed/],
  [{ practice: 'Y1', sender: 'engine' }, /tls is needed/],
  [{ practice: 'Y1', sender: 'mesh:X1' }, /not start mesh:/],
  [{ practice: 'Y1', tls: { cert: 'a', key: 'b' } }, /tls.ca is needed/],
  [{ port: 'x', sender: 'engine' }, /port must[^]*practice must/],
])('does not start with the listener %j', async (listener, why) => {
  const settings = Settings.load({ NODE_ENV: 'production', ...(await mllpSettings(service.env, [listener])) }, []);
  expect(() => loadListeners(settings)).toThrow(why);
});
