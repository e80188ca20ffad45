import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';

export interface Account {
  /** The scopes that the provider grants, of those asked for. */
  scopes: string[];
  idToken?: Record<string, unknown>;
  accessToken?: Record<string, unknown>;
  /** Given at the UserInfo endpoint alone. */
  userInfo?: Record<string, unknown>;
  /** Of the access token. */
  audience?: string;
  /** Makes the provider say that the person proved who they are this long ago. */
  authenticatedSecondsAgo?: number;
}

const CLIENT = { client_id: 'gpdocs-pages', client_secret: 'a secret: with/odd+characters' };
const API = 'urn:example:gpdocs';
const API_SCOPES = 'system/DocumentReference.c system/DocumentReference.rs system/DocumentReference.u gpdocs/admin';

const LOGIN_PAGE = `<!doctype html><title>Provider</title><link rel="icon" href="data:,">
  <form method="post"><label>Account <input name="account"></label><button>Continue</button></form>`;

/**
 * The oidc-provider library on loopback, with a sign-in page that asks only for an account's name. `client` goes over
 * the pages' registration. With `api` false it knows none of our scopes, and its access tokens open UserInfo.
 */
export async function startOidcProvider({ client = {}, api = true } = {}) {
  const { default: Provider } = await import('oidc-provider');
  const { privateKey } = await generateKeyPair('RS256');
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const accounts = new Map<string, Account>();

  const provider = new Provider(issuer, {
    jwks: { keys: [{ ...(await exportJWK(privateKey)), kid: 'only', alg: 'RS256' }] },
    clients: [{ ...CLIENT, application_type: 'native', redirect_uris: ['http://127.0.0.1/inbox/callback'], ...client }],
    cookies: { keys: [randomUUID()] },
    pkce: { required: () => true },
    claims: { openid: ['sub', 'name', 'ods', 'sender', 'scp', 'roles', 'scope'] },
    conformIdTokenClaims: false,
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: (use) => ({ sub, ...accounts.get(sub)[use === 'userinfo' ? 'userInfo' : 'idToken'] }),
    }),
    extraTokenClaims: (_, token) => accounts.get(token.accountId).accessToken,
    features: {
      devInteractions: { enabled: false },
      resourceIndicators: {
        enabled: api,
        defaultResource: () => API,
        useGrantedResource: () => true,
        getResourceServerInfo: ({ oidc }) => ({
          scope: API_SCOPES,
          audience: accounts.get(oidc.account?.accountId)?.audience ?? 'gpdocs',
          accessTokenFormat: accounts.get(oidc.account?.accountId)?.accessToken ? 'jwt' : 'opaque',
        }),
      },
    },
  });

  async function interact(request, response) {
    if (request.method === 'GET') return response.setHeader('content-type', 'text/html').end(LOGIN_PAGE);
    const accountId = new URLSearchParams(await text(request)).get('account');
    if (!accounts.has(accountId)) return provider.interactionFinished(request, response, { error: 'access_denied' });
    const { scopes, authenticatedSecondsAgo = 0 } = accounts.get(accountId);
    const grant = new provider.Grant({ accountId, clientId: CLIENT.client_id });
    grant.addOIDCScope('openid');
    for (const scope of API_SCOPES.split(' ')) {
      grant[scopes.includes(scope) ? 'addResourceScope' : 'rejectResourceScope'](API, scope);
    }
    const ts = Math.floor(Date.now() / 1000) - authenticatedSecondsAgo;
    const result = { login: { accountId, ts }, consent: { grantId: await grant.save() } };
    return provider.interactionFinished(request, response, result);
  }

  const serve = provider.callback();
  const assertions: string[] = [];
  provider.on('grant.success', ({ oidc }) => assertions.push(oidc.params.client_assertion));
  const clientAuthentications = [];
  server.on('request', (request, response) => {
    if (request.url === '/token') clientAuthentications.push(request.headers.authorization ? 'basic' : 'form');
    return (request.url.startsWith('/interaction/') ? interact : serve)(request, response);
  });

  return {
    issuer,
    /** How the client gave its secret, in each token request so far. */
    clientAuthentications,
    /** The client's assertion in each token request that succeeded. */
    assertions,
    env: {
      GPDOCS_OIDC_ISSUER: issuer,
      GPDOCS_OIDC_CLIENT_ID: CLIENT.client_id,
      GPDOCS_OIDC_CLIENT_SECRET: CLIENT.client_secret,
    },
    /** Gives the name to sign in with, which is also the person's id. */
    addAccount(account: Account) {
      const name = `person-${accounts.size}`;
      accounts.set(name, account);
      return name;
    },
    /** A system's token for the API. */
    token(claims: Record<string, unknown>) {
      return new SignJWT({ iss: issuer, aud: 'gpdocs', ...claims })
        .setProtectedHeader({ alg: 'RS256', kid: 'only' })
        .setExpirationTime('1h')
        .sign(privateKey);
    },
    async stop() {
      const closed = new Promise((done) => server.close(done));
      server.closeAllConnections();
      await closed;
    },
  };
}
