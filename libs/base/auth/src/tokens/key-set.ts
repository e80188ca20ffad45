import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { compactVerify } from 'jose';

const KEY_KINDS = {
  RS256: 'RSA',
  RS384: 'RSA',
  RS512: 'RSA',
  PS256: 'RSA',
  PS384: 'RSA',
  PS512: 'RSA',
  ES256: 'P-256',
  ES384: 'P-384',
  ES512: 'P-521',
};

type Algorithm = keyof typeof KEY_KINDS;

/** Asymmetric only: with a shared secret, whoever can check a token can forge one. */
export const SIGNING_ALGORITHMS = Object.keys(KEY_KINDS) as Algorithm[];

const MIN_RSA_BITS = 2048;

export interface TokenHeader {
  kid?: string;
  alg?: string;
}

/** The issuer has no key that could have signed the token, so the fault is the caller's. */
export class UnknownKeyError extends Error {
  constructor() {
    super('The token was not signed with a key of the issuer');
  }
}

export function isSigningAlgorithm(alg: unknown): alg is Algorithm {
  return SIGNING_ALGORITHMS.includes(alg as Algorithm);
}

/** The signing keys of a JWKS. Any others in it, and any that are broken or weak, are passed over. */
export class KeySet {
  private readonly keys: { jwk: JsonWebKey; key: KeyObject }[] = [];

  constructor(jwks: JsonWebKey[]) {
    for (const jwk of jwks) {
      const key = signingKey(jwk);
      if (key) this.keys.push({ jwk, key });
    }
  }

  get size(): number {
    return this.keys.length;
  }

  /** Where the header does not single out a key, only the token's signature can. */
  async find({ kid, alg }: TokenHeader, token?: string): Promise<KeyObject | undefined> {
    const fitting = this.keys
      .filter(({ jwk }) => (kid === undefined || jwk.kid === kid) && (alg === undefined || suits(jwk, alg)))
      .map(({ key }) => key);
    if (fitting.length === 1 && (kid !== undefined || token === undefined)) return fitting[0];
    if (token === undefined) return undefined;
    for (const key of fitting) {
      if (await compactVerify(token, key).catch(() => false)) return key;
    }
    return undefined;
  }
}

function suits(jwk: JsonWebKey, alg: string): boolean {
  return isSigningAlgorithm(alg) && KEY_KINDS[alg] === (jwk.crv ?? jwk.kty) && (jwk.alg ?? alg) === alg;
}

function signingKey(jwk: JsonWebKey): KeyObject | undefined {
  try {
    if ((jwk.use ?? 'sig') !== 'sig') return undefined;
    if (Array.isArray(jwk.key_ops) && !jwk.key_ops.includes('verify')) return undefined;
    const key = createPublicKey({ key: jwk, format: 'jwk' });
    return (key.asymmetricKeyDetails?.modulusLength ?? MIN_RSA_BITS) >= MIN_RSA_BITS ? key : undefined;
  } catch {
    return undefined;
  }
}
