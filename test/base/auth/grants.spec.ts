import { setTimeout as sleep } from 'node:timers/promises';
import { gpTransaction } from '../../support/builders';
import { errorsOf } from '../../support/client';
import { eventually } from '../../support/eventually';
import { type Replica, useService } from '../../support/service';

const [SUBMIT, READ, ADMIN] = ['system/DocumentReference.c', 'system/DocumentReference.rs', 'gpdocs/admin'];
const GRANTS = '/api/v1/admin/grants';

const service = useService({ GPDOCS_ROLE: 'api' });
let byGrants: Replica;
beforeAll(async () => (byGrants = await service.addReplica({ GPDOCS_AUTHORITY: 'grants' })));

const path = (subject: string) => `${GRANTS}/${encodeURIComponent(subject)}`;
const put = (subject: string, body: object) => service.admin.put(path(subject), body);
const remove = (subject: string) => service.admin.request('DELETE', path(subject));
const status = async (client, url: string) => (await client.get(url)).status;

it('is written, read, listed in pages and removed, by operators only, and each change is audited', async () => {
  const subject = 'auth0|a/b';
  const grant = { subject, scopes: [READ, SUBMIT], ods: ['Y99901'], sender: null, name: 'Priya Example' };
  const body = { scopes: [`${READ} ${SUBMIT}`, READ], ods: ['y99901'], name: grant.name };
  expect((await service.sender().put(path(subject), body)).status).toBe(403);
  expect(await put(subject, body)).toMatchObject({ status: 200, body: grant });
  await put('zed', { scopes: [], sender: null });
  expect((await service.admin.get(path(subject))).body).toEqual(grant);
  expect((await service.admin.get(`${GRANTS}?limit=1`)).body).toEqual({ items: [grant], next: subject });
  expect((await service.admin.get(`${GRANTS}?after=${encodeURIComponent(subject)}`)).body.next).toBe('zed');
  expect(JSON.stringify(await service.query(`SELECT encode(rights, 'escape') FROM access_grant`))).not.toContain(
    'Priya',
  );

  expect([(await remove(subject)).status, (await remove(subject)).status]).toEqual([204, 404]);
  expect([await status(service.admin, path(subject)), await status(service.admin, path('\0'))]).toEqual([404, 404]);
  const trail = await service.query(`SELECT action FROM audit_record WHERE action LIKE '%-grant' ORDER BY at`);
  expect(trail.map(({ action }) => action)).toEqual(['register-grant', 'register-grant', 'remove-grant']);
});

it.each([
  ['a', {}, ['scopes']],
  ['a', { scopes: READ }, ['scopes']],
  ['a', { scopes: [READ], practice: 'Y1' }, ['practice']],
  [
    'a',
    { scopes: [READ, 'system/DocumentRefrence.u'], ods: ['Y1,Y2', '*', ''] },
    ['scopes[1]', 'ods[0]', 'ods[1]', 'ods[2]'],
  ],
  ['mesh:X99', { scopes: [SUBMIT], sender: 'mesh:X99' }, ['http.url', 'sender']],
])('for %s, refuses %j', async (subject, body, faults) => {
  const reply = await put(subject, body);
  expect([reply.status, errorsOf(reply).map(({ expression }) => expression)]).toEqual([400, faults]);
});

it('adds to what a token says, unless grants are the only authority', async () => {
  const [own, granted] = [await service.practice(), await service.practice()];
  await put('poller', { scopes: [READ], ods: [granted.ods] });
  const statuses = (replica?: Replica) => {
    const client = service.client({ client_id: 'poller', scope: ADMIN, ods: own.ods }, replica);
    return Promise.all([granted.documents, own.documents, GRANTS].map((url) => status(client, url)));
  };
  expect(await statuses()).toEqual([200, 200, 200]);
  expect(await statuses(byGrants)).toEqual([200, 403, 403]);
});

it('changes on another replica within five seconds, even for a poll that is waiting', async () => {
  const practice = await service.practice();
  const client = service.client({ azp: 'changing' }, byGrants);
  expect(errorsOf(await client.get(practice.documents))[0].text).toContain('No grant');
  await put('changing', { scopes: [READ], ods: [practice.ods] });
  await eventually(async () => expect(await status(client, practice.documents)).toBe(200), 5000);

  const poll = status(client, `${practice.documents}?wait=30`);
  await sleep(200);
  await remove('changing');
  await eventually(async () => expect(await status(client, practice.documents)).toBe(403), 5000);
  await practice.submit(gpTransaction());
  expect(await poll).toBe(403);
});

it('is made for the first operator by the command, which adds to it, lists it and removes it', async () => {
  const grants = (...args: string[]) => service.cli(['grants', ...args]);
  expect(await grants('add', 'first', '--scope', ADMIN, '--name', 'Olu Example')).toMatchObject({
    code: 0,
    stderr: '',
  });
  const operator = service.client({ azp: 'terminal', sub: 'first' }, byGrants);
  expect((await operator.put(path('second'), { scopes: [ADMIN] })).status).toBe(200);
  expect(await service.query(`SELECT client FROM audit_record WHERE person = 'first'`)).toEqual([
    { client: 'terminal' },
  ]);
  expect(await status(service.client({ azp: 'terminal', sub: 'another' }, byGrants), GRANTS)).toBe(403);

  const [, misspelt, unknown] = await Promise.all([
    grants('add', 'first', '--ods', 'y1,y2'),
    grants('add', 'third', '--scope', 'admin'),
    grants('remove', 'nobody'),
  ]);
  expect(misspelt).toMatchObject({ code: 2, stderr: expect.stringContaining('gives no right') });
  expect(unknown).toMatchObject({ code: 1, stderr: expect.stringContaining('no grant') });
  expect((await grants('list')).stdout).toContain('first (Olu Example): gpdocs/admin; practices Y1 Y2\n');
  expect((await grants('remove', 'first')).code).toBe(0);
  await eventually(async () => expect(await status(operator, GRANTS)).toBe(403), 5000);
});
