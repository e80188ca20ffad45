import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { UnsecuredJWT } from 'jose';
import { gpTransaction } from '../../support/builders';
import { Client, errorsOf } from '../../support/client';
import { useService } from '../../support/service';

const ALL = 'system/*.*';
const service = useService();

let practice;
let document;
beforeAll(async () => {
  practice = await service.practice();
  document = await practice.file(gpTransaction());
});

const withToken = (token) => new Client(() => service.url, token);
const feedStatus = async (claims) => (await service.client({ sub: 'gp', ...claims }).get(practice.documents)).status;

describe('a token', () => {
  const good = () => ({ client_id: 'gp', scope: ALL, ods: practice.ods });
  const signed = (claims, options?) => () => service.provider.token({ ...good(), ...claims }, options);

  it.each([
    ['that is absent', () => undefined],
    ['that is no JWT', () => 'letmein'],
    ['that has expired', signed({}, { expiresInSeconds: -60 })],
    ['with no expiry', signed({ exp: undefined })],
    ['that is not yet valid', signed({ nbf: Math.floor(Date.now() / 1000) + 3600 })],
    ['from another issuer', signed({ iss: 'https://other.example' })],
    ['for another audience', signed({ aud: 'other' })],
    ['that names no client', signed({ client_id: undefined })],
    ['that poses as a mailbox', signed({ client_id: 'mesh:X99HC001' })],
    ['signed by another key', signed({}, { key: generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey })],
    ['signed with a shared secret', signed({}, { key: new Uint8Array(32), header: { alg: 'HS256' } })],
    [
      'that is not signed',
      () =>
        new UnsecuredJWT({ ...good(), iss: service.provider.issuer, aud: 'gpdocs' }).setExpirationTime('1h').encode(),
    ],
  ])('%s gets 401', async (_, token) => {
    const reply = await withToken(await token()).get(practice.documents);
    expect([reply.status, errorsOf(reply)[0].code]).toEqual([401, 'ACCESS DENIED']);
    expect(reply.headers.get('www-authenticate')).toMatch(/^Bearer/);
  });

  it('is taken under a new key as soon as the provider publishes it', async () => {
    await service.provider.rotateKey({ alg: 'ES384' });
    expect(await feedStatus(good())).toBe(200);
  });

  it.each([
    [{ client_id: 'a', azp: 'b', sub: 'c' }, 'a'],
    [{ azp: 'b', sub: 'c' }, 'b'],
    [{ sub: 'c' }, 'c'],
  ])('with %j is the client %s', async (claims, id) => {
    const reply = practice.submit(gpTransaction(), {}, service.client({ ...claims, scope: ALL }));
    expect((await practice.documentOf(reply)).sender.id).toBe(id);
  });
});

describe('rights', () => {
  it.each([
    [{ scope: 'openid system/DocumentReference.rs' }, 200],
    [{ scope: 'system/DocumentReference.read' }, 200],
    [{ scp: ['system/DocumentReference.r', 'system/*.s'] }, 200],
    [{ scope: 'system/DocumentReference.write' }, 403],
    [{ scope: 'system/Patient.rs' }, 403],
    [{ scope: 'gpdocs/admin' }, 403],
    [{}, 403],
  ])('%j gets %i from the feed', async (claims, status) => {
    expect(await feedStatus({ ...claims, ods: practice.ods })).toBe(status);
  });

  it('need the practice in the ods claim', async () => {
    expect(await feedStatus({ scope: ALL, ods: ['Y00000', practice.ods.toLowerCase()] })).toBe(200);
    for (const ods of [undefined, 'Y00000', '*', `${practice.ods}1`])
      expect(await feedStatus({ scope: ALL, ods })).toBe(403);
  });

  it('to read do not submit, decide or administer', async () => {
    const reader = service.client({ sub: 'gp', scope: 'system/DocumentReference.rs', ods: practice.ods });
    const replies = await Promise.all([
      practice.submit(gpTransaction(), {}, reader),
      reader.post(`${practice.documents}/${document.id}/accept`),
      reader.get('/api/v1/submissions'),
      reader.put('/api/v1/admin/practices/Y00001', { name: 'Mine' }),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([403, 403, 403, 403]);
  });

  it("do not show that another practice's document exists", async () => {
    const other = await service.practice();
    const path = `${other.documents}/${document.id}`;
    const replies = await Promise.all([
      ...['', '/attachments/0', '/original'].map((part) => other.system.get(path + part)),
      other.accept(document.id),
      other.reject(document.id, { reason: 'duplicate' }),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([404, 404, 404, 404, 404]);
    expect((await practice.read(document.id)).status).toBe('new');
  });
});

it('answers a stranger before its body has been sent', async () => {
  const headers = { 'content-type': 'application/json', 'content-length': 50_000_000 };
  const upload = request(service.url + practice.documents, { method: 'POST', headers });
  upload.write('{');
  const [response] = await once(upload, 'response');
  upload.destroy();
  expect(response.statusCode).toBe(401);
});

it.each([
  ['/nowhere', 404],
  ['/api/v1/submissions/%E0%A4%A', 400],
])('answers %s with an OperationOutcome and ids of its own', async (path, status) => {
  const reply = await practice.sender.get(path);
  expect([reply.status, errorsOf(reply).length]).toEqual([status, 1]);
  expect(reply.headers.get('x-correlation-id')).toMatch(/^[0-9a-f-]{36}$/);
});
