import { Injectable } from '@nestjs/common';
import { decodeJwt, errors, type JWTPayload, jwtVerify } from 'jose';
import * as oidc from 'openid-client';
import {
  CLOCK_TOLERANCE_SECONDS,
  isForUs,
  SCOPES,
  SIGNING_ALGORITHMS,
  SigningKeys,
  UnknownKeyError,
} from '@gpdocs/auth';
import { forbidden, notFound, OutcomeError, unavailable } from '@gpdocs/fhir';
import { log, Settings } from '@gpdocs/platform';
import { PATHS } from '../page/paths';
import { ClientKey } from './client-key';
import { identityFrom } from './identity';
import type { Identity } from './session';

const TIMEOUT_SECONDS = 10;
/** How far the provider's clock may lag ours before a fresh sign-in looks like an old one. */
const AUTH_TIME_TOLERANCE_SECONDS = 120;
const WHO = 'openid profile';
/** Never `gpdocs/admin`, as some providers grant whatever is asked for, to anyone. */
const WHO_AND_RIGHTS = [WHO, SCOPES.submit, SCOPES.read, SCOPES.decide].join(' ');

/** The secrets of one attempt to sign in, which the browser keeps while it is at the provider. */
export interface Checks {
  pkceCodeVerifier: string;
  expectedState: string;
  expectedNonce: string;
  /** In seconds since 1970, as `auth_time` is. */
  startedAt: number;
}

/** OpenID Connect's authorization code flow, with PKCE. */
@Injectable()
export class RelyingParty {
  constructor(
    private readonly settings: Settings,
    private readonly keys: SigningKeys,
    private readonly clientKey: ClientKey,
  ) {}

  async begin(): Promise<{ url: string; checks: Checks }> {
    const configuration = await this.configuration();
    const checks = {
      pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
      expectedState: oidc.randomState(),
      expectedNonce: oidc.randomNonce(),
      startedAt: Math.floor(Date.now() / 1000),
    };
    const url = oidc.buildAuthorizationUrl(configuration, {
      redirect_uri: this.redirectUri,
      scope: this.scope,
      state: checks.expectedState,
      nonce: checks.expectedNonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
      code_challenge_method: 'S256',
      // Practices share computers: the provider's own session must not let the next person in as the last.
      prompt: 'login',
      max_age: '0',
    });
    return { url: url.href, checks };
  }

  /** `requestUrl` is the path and query with which the provider sent the browser back. */
  async finish(requestUrl: string, { startedAt, ...checks }: Checks): Promise<Identity> {
    const configuration = await this.configuration();
    const client = configuration.clientMetadata().client_id;
    const callback = new URL(this.redirectUri);
    callback.search = new URL(requestUrl, callback).search;
    try {
      const tokens = await oidc.authorizationCodeGrant(configuration, callback, checks);
      const idToken = await this.verify(tokens.id_token ?? '', client);
      assertFresh(idToken, startedAt);
      const registration = { client, scope: this.scope, scopeClaim: this.settings.env.GPDOCS_OIDC_SCOPE_CLAIM };
      const identity = identityFrom(registration, {
        idToken,
        scope: tokens.scope,
        accessToken: this.isOurs(tokens.access_token) ? await this.verify(tokens.access_token) : undefined,
        userInfo: await askUserInfo(configuration, tokens.access_token, idToken.sub ?? ''),
      });
      if (!identity) throw forbidden('The identity provider gave an id for you that this service cannot use.');
      return identity;
    } catch (error) {
      throw explain(error);
    }
  }

  private get scope(): string {
    const { GPDOCS_OIDC_SCOPE: chosen, GPDOCS_AUTHORITY: authority } = this.settings.env;
    return chosen ?? (authority === 'grants' ? WHO : WHO_AND_RIGHTS);
  }

  private get redirectUri(): string {
    return this.settings.publicUrl + PATHS.callback;
  }

  private async configuration(): Promise<oidc.Configuration> {
    const { GPDOCS_OIDC_ISSUER: issuer, GPDOCS_OIDC_CLIENT_ID: client } = this.settings.env;
    if (!issuer || !client) throw notFound('Sign-in through an identity provider is not set up.');
    const server = (await this.keys.discovery()) as oidc.ServerMetadata;
    if (!server.authorization_endpoint) throw unavailable('The identity provider offers no sign-in for people.');
    const configuration = new oidc.Configuration(server, client, undefined, await this.authentication(server));
    configuration.timeout = TIMEOUT_SECONDS;
    if (this.settings.allowsPlainHttp) oidc.allowInsecureRequests(configuration);
    return configuration;
  }

  private async authentication(server: oidc.ServerMetadata): Promise<oidc.ClientAuth> {
    const { GPDOCS_OIDC_CLIENT_SECRET: secret, GPDOCS_OIDC_CLIENT_AUTH: chosen } = this.settings.env;
    const byKey = (chosen ?? 'private_key_jwt') === 'private_key_jwt' && (await this.clientKey.authentication(server));
    if (byKey) return byKey;
    if (secret === undefined) return oidc.None();
    const methods = server.token_endpoint_auth_methods_supported;
    const inForm = chosen ? chosen === 'client_secret_post' : methods?.includes('client_secret_basic') === false;
    return inForm ? oidc.ClientSecretPost(secret) : oidc.ClientSecretBasic(secret);
  }

  private isOurs(accessToken: string): boolean {
    try {
      return isForUs(decodeJwt(accessToken), this.settings);
    } catch {
      return false;
    }
  }

  /** openid-client checks an ID token's claims, but leaves its signature to TLS. */
  private async verify(token: string, audience?: string): Promise<JWTPayload> {
    const { payload } = await jwtVerify(token, (header) => this.keys.keyFor(header, token), {
      issuer: this.keys.issuer,
      audience,
      algorithms: SIGNING_ALGORITHMS,
      requiredClaims: ['exp'],
      clockTolerance: CLOCK_TOLERANCE_SECONDS,
    });
    return payload;
  }
}

/**
 * `prompt` and `max_age` can be taken out in the browser, so only `auth_time` shows that the provider asked who this is.
 * openid-client's `maxAge` would refuse a provider that gives none, and count from now and not from the attempt's start.
 */
function assertFresh({ auth_time: authTime }: JWTPayload, startedAt: number): void {
  if (typeof authTime !== 'number' || authTime >= startedAt - AUTH_TIME_TOLERANCE_SECONDS) return;
  log.warn({ secondsEarlier: startedAt - authTime }, 'sign-in refused, as its auth_time is before it began');
  throw forbidden('The identity provider used an earlier sign-in, and did not ask who you are. Sign in again.');
}

/** Sign-in goes on without these claims, as many providers refuse the call when the access token is for an API. */
async function askUserInfo(
  configuration: oidc.Configuration,
  accessToken: string,
  person: string,
): Promise<JWTPayload | undefined> {
  if (!configuration.serverMetadata().userinfo_endpoint) return undefined;
  try {
    return await oidc.fetchUserInfo(configuration, accessToken, person);
  } catch (error) {
    log[error instanceof oidc.WWWAuthenticateChallengeError ? 'info' : 'warn']({ error }, 'UserInfo gave no claims');
    return undefined;
  }
}

function explain(error: unknown): OutcomeError {
  if (error instanceof OutcomeError) return error;
  if (
    error instanceof oidc.AuthorizationResponseError ||
    error instanceof oidc.ResponseBodyError ||
    error instanceof oidc.WWWAuthenticateChallengeError
  ) {
    const code = 'error' in error ? (/^\w{1,60}$/.exec(error.error)?.[0] ?? 'unknown') : 'invalid_client';
    log.warn({ code }, 'identity provider refused a sign-in');
    return forbidden(`The identity provider did not sign you in. Its reason was "${code}".`);
  }
  const untrusted =
    error instanceof errors.JOSEError ||
    error instanceof UnknownKeyError ||
    (error instanceof oidc.ClientError && !/TIMEOUT|ABORT|RESPONSE_IS_NOT/.test(error.code ?? ''));
  if (!untrusted) return unavailable('The identity provider is not available. Try again shortly.', error);
  log.warn({ error }, 'sign-in could not be verified');
  return forbidden("The identity provider's answer could not be verified. Sign in again.");
}
