import { v7 } from 'uuid';
import { gpTransaction, mdm } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { EVERY_ROUTE } from '../../support/every-route';
import { scrape } from '../../support/metrics';
import { startReceiver } from '../../support/receiver';
import { useService } from '../../support/service';

const service = useService();
const ADMIN = '/api/v1/admin';
const patch = (path: string, body: object) => service.admin.request('PATCH', `${ADMIN}/${path}`, body);
const read = async (path: string) => (await service.admin.get(`${ADMIN}/${path}`)).body;
const routes = [{ type: '373942005', queue: 'pharmacy' }];
let receiver;
beforeAll(async () => (receiver = await startReceiver()));
afterAll(() => receiver.stop());

describe('PATCH', () => {
  it('changes only what is given, even at the same moment, and keeps the secret', async () => {
    const [practice, next] = [await service.practice({ routes, forward: receiver.endpoint }), await service.practice()];
    const path = `practices/${practice.ods}`;
    const before = await read(path);
    const url = `${receiver.origin}/moved`;
    await Promise.all(
      [{ name: 'New' }, { successor: next.ods }, { forward: { url } }, {}].map((one) => patch(path, one)),
    );
    expect(await read(path)).toEqual({
      ...before,
      name: 'New',
      successor: next.ods,
      forward: { ...before.forward, url },
    });
    await practice.file(gpTransaction());
    await eventually(() => expect(receiver.requests[0].url).toContain('/moved'));
    expect((await patch(path, { forward: null, successor: null })).body).toMatchObject({
      forward: null,
      successor: null,
      routes,
    });
  });

  it('refuses a bad change whole', async () => {
    const { ods } = await service.practice({ active: false, forward: receiver.endpoint });
    const before = await read(`practices/${ods}`);
    for (const change of [
      { name: null },
      { active: null },
      { name: 'New', nmae: null },
      { successor: ods },
      { mesh: { from: 'A', to: 'patient' } },
      { forward: { oauth: { tokenUrl: `${receiver.origin}/other` } } },
    ]) {
      expect([change, (await patch(`practices/${ods}`, change)).status]).toEqual([change, 400]);
    }
    expect(await read(`practices/${ods}`)).toEqual(before);
    for (const path of ['practices/NONE', 'senders/none']) expect((await patch(path, { name: 'A' })).status).toBe(404);
  });

  it('takes the media type of a merge patch', async () => {
    const headers = { 'content-type': 'application/merge-patch+json' };
    const { ods } = await service.practice();
    const { body } = await service.admin.request('PATCH', `${ADMIN}/practices/${ods}`, { name: 'New' }, headers);
    expect(body).toMatchObject({ ods, name: 'New' });
  });

  it("keeps a sender's HL7 v2 settings, and lists senders without secrets", async () => {
    const hl7v2 = { ack: 'wales', types: { A: '373942005', B: '371531000' } };
    await service.admin.put(`${ADMIN}/senders/a-lab`, { name: 'Lab', hl7v2, responses: receiver.endpoint });
    expect((await patch('senders/a-lab', { active: false })).body).toMatchObject({ active: false, hl7v2 });
    await patch('senders/a-lab', { hl7v2: { test: true, types: { B: null } } });
    const { items, next } = await read('senders?limit=1');
    expect([next, items[0].active, items[0].hl7v2]).toEqual([
      'a-lab',
      false,
      { ack: 'wales', test: true, types: { A: '373942005' } },
    ]);
    expect(items[0].responses.oauth).toEqual({ ...receiver.endpoint.oauth, clientSecret: undefined });
  });
});

it('refuses a stopped sender by every HTTP route, until it is started again', async () => {
  const [practice, sender] = [await service.practice(), service.sender('stopped')];
  await service.admin.put(`${ADMIN}/senders/stopped`, { name: 'Stopped', active: false });
  const replies = await Promise.all([
    ...EVERY_ROUTE.map((route) => route.send(practice, route.build(), '', sender)),
    sender.post(`/fhir/${practice.ods}/R4/$process-message?async=true`, {}),
    sender.post(`/fhir/${practice.ods}/R4/Binary`, 'Text', { 'content-type': 'text/plain' }),
    sender.post(`/hl7/${practice.ods}`, mdm(), { 'content-type': 'text/plain' }),
  ]);
  for (const { status, bytes } of replies)
    expect([status, bytes.toString()]).toEqual([403, expect.stringContaining('stopped')]);
  expect(await practice.items()).toEqual([]);
  await patch('senders/stopped', { active: true });
  expect((await practice.submit(gpTransaction(), {}, sender)).status).toBe(201);
});

it('adds, changes and lists from the command line', async () => {
  const { url, oauth } = receiver.endpoint;
  const run = (line: string) => service.cli(line.split(' '), { GPDOCS_ENDPOINT_SECRET: oauth.clientSecret });
  expect(await run('practices add z1')).toMatchObject({ code: 2, stderr: expect.stringContaining('--name') });
  await run(
    `practices add z1 --name Mill --route 373942005=pharmacy --forward ${url} --token-url ${oauth.tokenUrl} --client-id us`,
  );
  await run('practices add Z1 --inactive');
  expect(await run('practices add Z1 --no-forward --mesh-from A --mesh-to lookup')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('GPDOCS_MESH_CONFIG'),
  });
  expect((await run('practices list')).stdout).toContain(
    `Z1 (Mill): closed; routes 373942005=pharmacy; forwards to ${url}\n`,
  );
  await run('senders add mesh:x26abc1 --inactive');
  const { stdout } = await run('senders list --json');
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toContainEqual(expect.objectContaining({ client: 'mesh:X26ABC1', active: false }));
}, 120_000);

it('counts the senders that have gone quiet, but not one that was stopped', async () => {
  const hours = (from: number, step: number, count: number) => Array.from({ length: count }, (_, n) => from + n * step);
  const history = { hourly: hours(9, 0.5, 700), weekly: hours(100, 168, 8), late: hours(400, 168, 8), fresh: [200] };
  for (const [sender, ago] of Object.entries(history)) {
    const times = ago.map((past) => Date.now() - past * 3_600_000);
    await service.query(
      `INSERT INTO submission (id, received_at, sender, channel, status, document_ids, details)
       SELECT id, at, $3, 'gp-practice', 'stored', '{}', '' FROM unnest($1::uuid[], $2::timestamptz[]) AS given (id, at)`,
      [times.map((msecs) => v7({ msecs })), times.map((time) => new Date(time)), sender],
    );
  }
  expect((await scrape(service)).value('gpdocs_quiet_senders')).toBe(2);
  await service.admin.put(`${ADMIN}/senders/late`, { name: 'Gone', active: false });
  expect((await scrape(service)).value('gpdocs_quiet_senders')).toBe(1);
});
