import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { gpTransaction } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { startOidcProvider } from '../../support/oidc-provider';
import { type Replica, Service } from '../../support/service';
import { ADMIN, DECIDE, READ, SUBMIT, Visitor } from './pages';

// As NHS CIS2 is: it takes only a signed assertion, knows none of our scopes, and tells all but the id at UserInfo.
const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const publicJwk = { ...createPublicKey(privateKey).export({ format: 'jwk' }), kid: 'pages-1' };
const client = { token_endpoint_auth_method: 'private_key_jwt', client_secret: undefined, jwks: { keys: [publicJwk] } };

const service = new Service();
let provider: Awaited<ReturnType<typeof startOidcProvider>>;
let byGrants: Replica;

beforeAll(async () => {
  // Under Jest, Node's own copies come from another realm, and the provider does not know a client's keys for objects.
  jest.spyOn(globalThis, 'structuredClone').mockImplementation((value) => value && JSON.parse(JSON.stringify(value)));
  provider = await startOidcProvider({ client, api: false });
  await service.start({
    ...provider.env,
    GPDOCS_ROLE: 'api',
    GPDOCS_OIDC_CLIENT_SECRET: '',
    GPDOCS_OIDC_PRIVATE_KEY: privateKey.export({ type: 'pkcs1', format: 'pem' }).toString(),
    GPDOCS_OIDC_KID: 'pages-1',
  });
  service.provider.token = provider.token;
  byGrants = await service.addReplica({ GPDOCS_AUTHORITY: 'grants' });
});
afterAll(() => Promise.all([service.stop(), provider?.stop()]));

async function signIn(account: object, { url }: { url: string } = service) {
  const [person, browser] = [provider.addAccount({ scopes: [], ...account }), new Visitor(url)];
  const home = await browser.signIn(person);
  expect(home.text).toContain('Sign out');
  return { person, browser, home, status: async (path: string) => (await browser.get(path)).status };
}

it('proves the pages by private_key_jwt, addressed to the token endpoint, and publishes the public key', async () => {
  await signIn({});
  const assertion = provider.assertions.at(-1);
  expect(decodeProtectedHeader(assertion)).toEqual({ alg: 'RS256', kid: 'pages-1', typ: 'JWT' });
  expect(decodeJwt(assertion)).toMatchObject({ iss: 'gpdocs-pages', aud: `${provider.issuer}/token` });
  const published = await service.client().get('/inbox/jwks.json');
  expect(published.body).toEqual({ keys: [{ ...publicJwk, alg: 'RS256', use: 'sig' }] });
});

it('does not start on a key that it cannot use, and does not quote it', async () => {
  const { code, stderr } = await service.cli(['serve'], { PORT: '0', GPDOCS_OIDC_PRIVATE_KEY: 'hunter2' });
  expect([code, stderr]).toEqual([1, expect.stringContaining('GPDOCS_OIDC_PRIVATE_KEY must be a private key')]);
  expect(stderr).not.toContain('hunter2');
});

it("takes a person's name, practice and rights from UserInfo, but not an echo of the request's scope", async () => {
  const { ods } = await service.practice();
  const { home, status } = await signIn({ userInfo: { name: 'Ula Example', ods, scp: READ, scope: ADMIN } });
  expect([home.url.pathname, home.text]).toEqual([`/inbox/practices/${ods}`, expect.stringContaining('Ula Example')]);
  expect(await status('/inbox/operator')).toBe(403);
});

describe('a grant', () => {
  const grant = (subject: string) => `/api/v1/admin/grants/${subject}`;

  it('holds in an open session on another replica within five seconds, and so does its removal', async () => {
    const practice = await service.practice();
    const letter = await practice.file(gpTransaction());
    const paths = [`/inbox/practices/${practice.ods}`, `/inbox/sent/${letter.submissionId}`];
    const { person, home, status } = await signIn({}, byGrants);
    expect(home.text).toContain(`give them your id: ${person}`);
    const become = (statuses) =>
      eventually(async () => expect(await Promise.all(paths.map(status))).toEqual(statuses), 5000);

    await service.admin.put(grant(person), { scopes: [READ, DECIDE, SUBMIT], ods: [practice.ods], sender: 'hospital' });
    await become([200, 200]);
    await service.admin.request('DELETE', grant(person));
    await become([403, 403]);
  });

  it("to the pages' own client gives nobody anything, nor do a provider's claims under grants", async () => {
    const { ods } = await service.practice();
    await service.admin.put(grant('gpdocs-pages'), { scopes: [ADMIN] });
    const claims = { ods, sender: 'hospital', scp: [READ, SUBMIT, ADMIN] };
    const { person, status } = await signIn({ idToken: claims, userInfo: claims }, byGrants);
    await service.admin.put(grant(person), { scopes: [READ, SUBMIT] });
    const paths = [`/inbox/practices/${ods}`, '/inbox/sent', '/inbox/operator'];
    expect(await Promise.all(paths.map(status))).toEqual([403, 403, 403]);
    expect(await (await signIn({})).status('/inbox/operator')).toBe(403);
  });
});
