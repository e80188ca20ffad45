import { createPrivateKey, createPublicKey, type JsonWebKey, type KeyObject, webcrypto } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import * as oidc from 'openid-client';
import { Settings, SettingsError } from '@gpdocs/platform';

const ALGORITHMS = {
  RSA: { alg: 'RS256', name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' },
  'P-256': { alg: 'ES256', name: 'ECDSA', namedCurve: 'P-256' },
  'P-384': { alg: 'ES384', name: 'ECDSA', namedCurve: 'P-384' },
};
const MIN_RSA_BITS = 2048;

interface Signer {
  key: KeyObject;
  publicJwk: JsonWebKey;
  algorithm: webcrypto.RsaHashedImportParams | webcrypto.EcKeyImportParams;
}

/** The key with which the pages prove themselves to the provider, by `private_key_jwt`. */
@Injectable()
export class ClientKey {
  private readonly signer?: Signer;
  private readonly kid?: string;

  constructor({ env }: Settings) {
    this.kid = env.GPDOCS_OIDC_KID;
    if (env.GPDOCS_OIDC_PRIVATE_KEY) this.signer = readKey(env.GPDOCS_OIDC_PRIVATE_KEY);
  }

  /** What the provider needs to check our signatures. */
  get jwks(): { keys: JsonWebKey[] } {
    return { keys: this.signer ? [{ ...this.signer.publicJwk, kid: this.kid, use: 'sig' }] : [] };
  }

  /** Undefined if there is no key. */
  async authentication(server: oidc.ServerMetadata): Promise<oidc.ClientAuth | undefined> {
    if (!this.signer) return undefined;
    const pkcs8 = this.signer.key.export({ type: 'pkcs8', format: 'der' });
    const key = await webcrypto.subtle.importKey('pkcs8', pkcs8, this.signer.algorithm, false, ['sign']);
    return oidc.PrivateKeyJwt(
      { key, kid: this.kid },
      {
        [oidc.modifyAssertion]: (header, payload) => {
          header.typ = 'JWT';
          // The library would name the issuer. OpenID Connect, and NHS CIS2 with it, asks for the token endpoint.
          payload.aud = server.token_endpoint;
        },
      },
    );
  }
}

function readKey(pem: string): Signer {
  try {
    // An environment file cannot hold a line break.
    const key = createPrivateKey(pem.replaceAll('\\n', '\n'));
    const jwk = createPublicKey(key).export({ format: 'jwk' });
    const kind = Object.entries(ALGORITHMS).find(([name]) => name === (jwk.crv ?? jwk.kty))?.[1];
    const strong = (key.asymmetricKeyDetails?.modulusLength ?? MIN_RSA_BITS) >= MIN_RSA_BITS;
    if (kind && strong) return { key, publicJwk: { ...jwk, alg: kind.alg }, algorithm: kind };
  } catch {
    // Told below, without the library's words, which could quote the key.
  }
  throw new SettingsError([
    'GPDOCS_OIDC_PRIVATE_KEY must be a private key in PEM, with no passphrase: RSA of 2048 bits or more, P-256 or P-384',
  ]);
}
