import {
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type JsonWebKey,
  type KeyObject,
  randomUUID,
} from 'node:crypto';
import { calculateJwkThumbprint, exportJWK, SignJWT } from 'jose';
import { OperationalError, type Settings } from '@gpdocs/platform';
import { localSecret } from '@gpdocs/storage';
import type { ProviderMetadata } from './provider';

/** Not an address, so a token holds whichever port the service takes. */
export const LOCAL_ISSUER = 'urn:gpdocs:local-issuer';

const ALGORITHM = 'ES256';
const DEFAULT_LIFE_SECONDS = 3600;

export interface TokenRequest {
  client: string;
  scopes: string[];
  ods?: string | string[];
  /** The client, unless the token is a person's. */
  subject?: string;
  sender?: string;
  expiresInSeconds?: number;
}

interface SigningKey {
  privateKey: KeyObject;
  jwk: JsonWebKey & { kid: string };
}

/** Issues tokens in local mode, with a key that is kept in the data folder. */
export class LocalIssuer {
  private key?: SigningKey;

  constructor(private readonly settings: Settings) {
    if (settings.production) {
      throw new OperationalError('No token is issued locally in production. Get one from your identity provider.');
    }
    if (settings.env.GPDOCS_OIDC_ISSUER !== undefined) {
      throw new OperationalError(
        'GPDOCS_OIDC_ISSUER is set, so a local token would be refused. Get one from that issuer.',
      );
    }
  }

  async issue({ client, scopes, ods, subject, sender, expiresInSeconds }: TokenRequest): Promise<string> {
    const { privateKey, jwk } = await this.signingKey();
    const now = Math.floor(Date.now() / 1000);
    return new SignJWT({ client_id: client, scope: scopes.join(' '), ods, sender })
      .setProtectedHeader({ alg: ALGORITHM, kid: jwk.kid, typ: 'JWT' })
      .setIssuer(LOCAL_ISSUER)
      .setAudience(this.settings.audience)
      .setSubject(subject ?? client)
      .setJti(randomUUID())
      .setIssuedAt(now)
      .setExpirationTime(now + (expiresInSeconds ?? DEFAULT_LIFE_SECONDS))
      .sign(privateKey);
  }

  async jwks(): Promise<{ keys: JsonWebKey[] }> {
    return { keys: [(await this.signingKey()).jwk] };
  }

  private async signingKey(): Promise<SigningKey> {
    return (this.key ??= await loadKey(this.settings.dataDir));
  }
}

async function loadKey(dataDir: string): Promise<SigningKey> {
  const privateKey = createPrivateKey(await localSecret(dataDir, 'token-signing-key', generateKey));
  const jwk = await exportJWK(createPublicKey(privateKey));
  return { privateKey, jwk: { ...jwk, kid: await calculateJwkThumbprint(jwk), alg: ALGORITHM, use: 'sig' } };
}

function generateKey(): string {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

export const LOCAL_TOKEN_PATH = 'oauth/token';

export function localTokenMetadata({ publicUrl }: Settings): ProviderMetadata {
  return {
    issuer: LOCAL_ISSUER,
    token_endpoint: `${publicUrl}/${LOCAL_TOKEN_PATH}`,
    token_endpoint_auth_methods_supported: ['client_secret_basic', 'client_secret_post'],
  };
}
