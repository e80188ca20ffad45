import { type KeyObject, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

export interface TokenOptions {
  /** Negative for a token that has expired. */
  expiresInSeconds?: number;
  /** Laid over the usual header: `{ kid: undefined }` leaves the key unnamed. */
  header?: Record<string, unknown>;
  /** Signs with this in place of the provider's current key. */
  key?: KeyObject | Uint8Array;
}

async function newKey(alg: string) {
  const { privateKey, publicKey } = await generateKeyPair(alg);
  return { privateKey, jwk: { ...(await exportJWK(publicKey)), kid: randomUUID(), alg, use: 'sig' } };
}

/** An OpenID provider's discovery document and JWKS on loopback, and tokens signed with its keys. */
export async function startIdentityProvider({ alg = 'RS256' } = {}) {
  let keys = [await newKey(alg)];
  const requests: string[] = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    if (provider.outage) return void (provider.outage === 'fail' && response.writeHead(503).end());
    const body = {
      '/.well-known/openid-configuration': metadata,
      '/jwks': { keys: keys.map(({ jwk }) => jwk) },
    }[request.url];
    response.writeHead(body ? 200 : 404, { 'content-type': 'application/json' }).end(JSON.stringify(body ?? {}));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const metadata = { issuer, jwks_uri: `${issuer}/jwks`, token_endpoint: `${issuer}/token` };

  const provider = {
    issuer,
    outage: undefined as 'stall' | 'fail' | undefined,
    /** The discovery document, which a test may change. */
    metadata,
    /** The path of every request so far. */
    requests,
    /** The id of the key that signs now. */
    get keyId() {
      return keys[0].jwk.kid;
    },
    /** The claims are laid over a right issuer, audience and expiry: one set to undefined is left out. */
    token(claims: Record<string, unknown> = {}, options: TokenOptions = {}): Promise<string> {
      const [{ privateKey, jwk }] = keys;
      const now = Math.floor(Date.now() / 1000);
      return new SignJWT({
        iss: issuer,
        aud: 'gpdocs',
        iat: now,
        exp: now + (options.expiresInSeconds ?? 600),
        ...claims,
      })
        .setProtectedHeader({ alg: jwk.alg, kid: jwk.kid, typ: 'JWT', ...options.header })
        .sign(options.key ?? privateKey);
    },
    /** Signs with a new key from now on. The old ones stay published unless `keepOld` is false. */
    async rotateKey({ keepOld = true, alg: nextAlg = alg } = {}) {
      keys = [await newKey(nextAlg), ...(keepOld ? keys : [])];
    },
    async stop() {
      const closed = new Promise((done) => server.close(done));
      server.closeAllConnections();
      await closed;
    },
  };
  return provider;
}
