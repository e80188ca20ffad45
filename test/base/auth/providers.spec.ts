import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { Settings } from '@gpdocs/platform';
import { gpTransaction } from '../../support/builders';
import { Client } from '../../support/client';
import { eventually } from '../../support/eventually';
import { useService } from '../../support/service';

const ALL = 'system/DocumentReference.cruds';
const COGNITO = { aud: undefined, token_use: 'access', version: 2, scope: 'default-m2m-resource-server/read' };

const service = useService({
  GPDOCS_ROLE: 'api',
  GPDOCS_OIDC_CLIENTS: 'cognito-app, another',
  GPDOCS_OIDC_SCOPE_CLAIM: 'roles',
  GPDOCS_TRUSTED_PROXIES: '127.0.0.1, 10.0.0.0/8',
});

const now = () => Math.floor(Date.now() / 1000);
const call = async (claims, options?) =>
  (
    await new Client(() => service.url, service.provider.token({ scope: ALL, ...claims }, options)).get(
      '/api/v1/submissions',
    )
  ).status;

it.each([
  [
    'Entra, with app roles',
    'entra-app',
    { azp: 'entra-app', azpacr: '1', sub: randomUUID(), roles: [ALL], ver: '2.0' },
    [],
  ],
  ['Entra, with none', 'entra-bare', { azp: 'entra-bare', sub: randomUUID(), ver: '2.0' }, [ALL]],
  [
    'Keycloak',
    'kc-app',
    { aud: ['gpdocs', 'account'], azp: 'kc-app', typ: 'Bearer', sub: randomUUID(), scope: 'profile email' },
    [ALL],
  ],
  ['Cognito', 'cognito-app', { ...COGNITO, client_id: 'cognito-app', sub: 'cognito-app' }, [ALL]],
])('a token shaped as by %s sends and collects a letter, given a grant', async (_, id, claims, scopes) => {
  const practice = await service.practice();
  await service.admin.put(`/api/v1/admin/grants/${id}`, { scopes, ods: [practice.ods] });
  const system = service.client(claims);
  expect((await practice.submit(gpTransaction(), {}, system)).status).toBe(201);
  expect((await system.get(practice.documents)).body.items).toMatchObject([{ sender: { id } }]);
});

it('allows 30 seconds of clock drift either way', async () => {
  const drifted = (seconds) => [call({ sub: 'a', exp: now() - seconds }), call({ sub: 'a', nbf: now() + seconds })];
  expect(await Promise.all([...drifted(20), ...drifted(45)])).toEqual([200, 200, 401, 401]);
});

it.each(
  [
    ['no audience', { ...COGNITO, client_id: 'unlisted' }],
    ['no audience', { ...COGNITO, sub: 'cognito-app' }],
    ['no audience', { ...COGNITO, client_id: 'cognito-app', token_use: 'id' }],
    ['audience (aud) is not', { client_id: 'cognito-app', aud: 'another-api' }],
    ['issuer (iss)', { ...COGNITO, client_id: 'cognito-app', iss: 'https://another-pool.example' }],
    ['has expired', { sub: 'a', exp: 1 }],
    ['no expiry', { sub: 'a', exp: undefined }],
    ['no usable client', {}],
    ['signature is wrong', { sub: 'a' }, { key: generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey }],
    ['no signing key', { sub: 'a' }, { header: { kid: 'unknown' } }],
  ].map(([reason, claims, options]) => ({ reason, claims, options })),
)('logs "$reason" for $claims, and no token', async ({ reason, claims, options }) => {
  const refusals = () => service.replica.logs.filter(({ msg }) => msg === 'token refused');
  const before = refusals().length;
  expect(await call(claims, options)).toBe(401);
  await eventually(() => expect(refusals()).toHaveLength(before + 1));
  expect(refusals().at(-1)).toMatchObject({ reason: expect.stringContaining(reason), requestId: expect.any(String) });
  expect(service.replica.output).not.toContain('eyJ');
});

describe("a caller's address", () => {
  async function audited(url: string, forwardedFor: string) {
    const id = randomUUID();
    const headers = { 'x-forwarded-for': forwardedFor, 'x-request-id': id };
    expect((await new Client(() => url).get('/api/v1/submissions', headers)).status).toBe(401);
    const { items } = (await service.admin.get('/api/v1/admin/audit?action=access')).body;
    return items.find((event) => JSON.stringify(event).includes(id)).agent[0].network.address;
  }

  it('is the last one that no trusted proxy has, whatever the caller put before it', async () => {
    expect(await audited(service.url, '192.0.2.1, 198.51.100.7, 10.1.2.3')).toBe('198.51.100.7');
  });

  it("is the connection's own when that is not from a trusted proxy", async () => {
    const { url } = await service.addReplica({ GPDOCS_TRUSTED_PROXIES: '10.0.0.0/8' });
    expect(await audited(url, '198.51.100.7')).toBe('127.0.0.1');
  });

  it.each(['ingress', '10.0.0.0/33', '0.0.0.0/0', 'true'])('cannot be taken on the word of %j', (value) => {
    expect(() => Settings.load({ GPDOCS_TRUSTED_PROXIES: value }, [])).toThrow('GPDOCS_TRUSTED_PROXIES must be');
  });
});
