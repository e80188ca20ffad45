import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { SigningKeys, UnknownKeyError } from '@gpdocs/auth';
import { log, Settings } from '@gpdocs/platform';
import { compactVerify, decodeProtectedHeader } from 'jose';
import { startIdentityProvider } from '../../support/identity-provider';
import { startProxy } from '../../support/proxy';

const UNAVAILABLE = { status: 503 };
const MINUTE = 60_000;
const servers = [];

beforeAll(() => (log.level = 'silent'));
afterAll(() => Promise.all(servers.map((server) => server.stop())));

const keysOf = (issuer: string, env = {}) => new SigningKeys(Settings.load({ GPDOCS_OIDC_ISSUER: issuer, ...env }, []));

async function start(alg = 'ES256') {
  const provider = await startIdentityProvider({ alg });
  servers.push(provider);
  const keys = keysOf(provider.issuer);
  const verify = async (token: string) => compactVerify(token, await keys.keyFor(decodeProtectedHeader(token), token));
  return { provider, keys, verify };
}

describe("an identity provider's keys", () => {
  it.concurrent.each(['RS256', 'PS384', 'ES256', 'ES384', 'ES512'])('check %s tokens, from one fetch', async (alg) => {
    const { provider, keys, verify } = await start(alg);
    const token = await provider.token();
    await Promise.all([verify(token), verify(token)]);
    await verify(token);
    expect(await keys.discovery()).toEqual(provider.metadata);
    expect(provider.requests).toEqual(['/.well-known/openid-configuration', '/jwks']);
  });

  it.concurrent('include a new key at once, even straight after an unknown one was asked for', async () => {
    const { provider, keys, verify } = await start();
    const old = await provider.token();
    await expect(keys.keyFor({ kid: 'unknown', alg: 'ES256' })).rejects.toBeInstanceOf(UnknownKeyError);
    await provider.rotateKey();
    await verify(await provider.token());
    await verify(old);
  });

  it.concurrent('are fetched once more for a flood of unknown keys', async () => {
    const { provider, keys, verify } = await start();
    await verify(await provider.token());
    const flood = Array.from({ length: 200 }, (_, n) => keys.keyFor({ kid: `unknown-${n}`, alg: 'ES256' }));
    await Promise.all(flood.map((call) => expect(call).rejects.toBeInstanceOf(UnknownKeyError)));
    expect(provider.requests.filter((path) => path === '/jwks')).toHaveLength(2);
  });

  it.concurrent('are matched by signature to a token with no kid', async () => {
    const { provider, keys, verify } = await start();
    const header = { kid: undefined };
    const old = await provider.token({}, { header });
    await compactVerify(old, await keys.keyFor({ alg: 'ES256' }));
    await provider.rotateKey();
    await verify(await provider.token({}, { header }));
    await verify(old);
    const key = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
    await expect(verify(await provider.token({}, { header, key }))).rejects.toBeInstanceOf(UnknownKeyError);
  });

  it.concurrent.each(['none', 'HS256', 'PS256', 'ES256'])('give no RS256 key for %s', async (alg) => {
    const { provider, keys } = await start('RS256');
    const { kid } = decodeProtectedHeader(await provider.token());
    await expect(keys.keyFor({ kid, alg })).rejects.toBeInstanceOf(UnknownKeyError);
  });

  it.concurrent('are not taken from a provider that gives another name, until that is mended', async () => {
    const { provider, verify } = await start();
    provider.metadata.issuer = `${provider.issuer}/other`;
    await expect(verify(await provider.token())).rejects.toMatchObject(UNAVAILABLE);
    expect(provider.requests).not.toContain('/jwks');
    provider.metadata.issuer = provider.issuer;
    await verify(await provider.token());
  });

  it.concurrent('are not fetched through a redirect', async () => {
    const { provider, verify } = await start();
    const redirect = createServer((_, response) =>
      response.writeHead(302, { location: `${provider.issuer}/jwks` }).end(),
    );
    await once(redirect.listen(0, '127.0.0.1'), 'listening');
    servers.push({ stop: () => redirect.close().closeAllConnections() });
    provider.metadata.jwks_uri = `http://127.0.0.1:${redirect.address().port}`;
    await expect(verify(await provider.token())).rejects.toMatchObject(UNAVAILABLE);
    expect(provider.requests).not.toContain('/jwks');
  });

  it.concurrent('are not fetched over plain HTTP where that is forbidden', async () => {
    const { provider } = await start();
    const keys = new SigningKeys({ env: { GPDOCS_OIDC_ISSUER: provider.issuer }, allowsPlainHttp: false } as Settings);
    await expect(keys.keyFor({ alg: 'ES256' })).rejects.toMatchObject(UNAVAILABLE);
    expect(provider.requests).toEqual([]);
  });

  it.concurrent('give a 503 when the provider stalls', async () => {
    const proxy = await startProxy((await start()).provider.issuer);
    servers.push(proxy);
    proxy.stall();
    await expect(keysOf(proxy.url).keyFor({ kid: 'any', alg: 'ES256' })).rejects.toMatchObject(UNAVAILABLE);
  });
});

describe('as time passes', () => {
  function skip(ms: number) {
    for (const clock of [Date, performance]) {
      const now = clock.now() + ms;
      jest.spyOn(clock, 'now').mockReturnValue(now);
    }
  }

  afterEach(() => jest.restoreAllMocks());

  it('a key that the provider has removed expires', async () => {
    const { provider, verify } = await start();
    const token = await provider.token();
    await verify(token);
    await provider.rotateKey({ keepOld: false });
    skip(6 * MINUTE);
    await expect(verify(token)).rejects.toBeInstanceOf(UnknownKeyError);
  });

  it('known keys serve through an outage of up to a day, and an unknown one gets a 503', async () => {
    const { provider, keys, verify } = await start();
    const token = await provider.token();
    await verify(token);
    await provider.stop();
    skip(60 * MINUTE);
    await verify(token);
    skip(MINUTE);
    await expect(keys.keyFor({ kid: 'unknown', alg: 'ES256' })).rejects.toMatchObject(UNAVAILABLE);
    skip(24 * 60 * MINUTE);
    await expect(verify(token)).rejects.toMatchObject(UNAVAILABLE);
  });
});
