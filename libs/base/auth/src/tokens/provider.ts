import type { JsonWebKey } from 'node:crypto';
import { OperationalError } from '@gpdocs/platform';
import { KeySet } from './key-set';

/** An OpenID provider's discovery document, under its own names. */
export interface ProviderMetadata {
  issuer: string;
  jwks_uri?: string;
  authorization_endpoint?: string;
  token_endpoint?: string;
  [name: string]: unknown;
}

const TIMEOUT_MS = 3000;
const MAX_BYTES = 1024 * 1024;

export async function fetchMetadata(issuer: string, allowsPlainHttp: boolean): Promise<ProviderMetadata> {
  const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const metadata = await fetchObject('discovery document', url, allowsPlainHttp);
  if (metadata.issuer !== issuer) {
    const named = JSON.stringify(metadata.issuer)?.slice(0, 200);
    throw new OperationalError(`The identity provider calls itself ${named}: GPDOCS_OIDC_ISSUER must be exactly that`);
  }
  return { ...metadata, issuer };
}

export async function fetchKeys(metadata: ProviderMetadata, allowsPlainHttp: boolean): Promise<KeySet> {
  const { keys } = await fetchObject('JWKS', metadata.jwks_uri, allowsPlainHttp);
  if (!Array.isArray(keys)) throw new OperationalError("The identity provider's JWKS has no list of keys");
  return new KeySet(keys as JsonWebKey[]);
}

async function fetchObject(what: string, url: unknown, allowsPlainHttp: boolean): Promise<Record<string, unknown>> {
  const fault = (text: string, cause?: unknown) =>
    new OperationalError(`The identity provider's ${what} ${text}`, { cause });
  if (typeof url !== 'string' || !(allowsPlainHttp ? /^https?:/i : /^https:/i).test(url)) {
    throw fault('has no https address');
  }
  try {
    const response = await fetch(url, {
      headers: { accept: 'application/json, application/jwk-set+json' },
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (response.status !== 200 || !response.body) {
      await response.body?.cancel();
      throw fault(`was answered with status ${response.status}`);
    }
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of response.body as AsyncIterable<Uint8Array>) {
      size += chunk.length;
      if (size > MAX_BYTES) throw fault('is too large');
      chunks.push(chunk);
    }
    return { ...(JSON.parse(new TextDecoder().decode(Buffer.concat(chunks))) as object) };
  } catch (error) {
    throw error instanceof OperationalError ? error : fault('could not be fetched as JSON', error);
  }
}
