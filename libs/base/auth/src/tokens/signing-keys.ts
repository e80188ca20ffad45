import type { KeyObject } from 'node:crypto';
import { OperationalError, type Settings } from '@gpdocs/platform';
import { isSigningAlgorithm, KeySet, type TokenHeader, UnknownKeyError } from './key-set';
import { LOCAL_ISSUER, LocalIssuer } from './local-issuer';
import { fetchKeys, fetchMetadata, type ProviderMetadata } from './provider';
import { RemoteValue } from './remote-value';

interface KeySource {
  metadata(): Promise<ProviderMetadata>;
  cached(): Promise<KeySet>;
  latest(): Promise<KeySet>;
}

/** The public keys of whoever issues our tokens: the identity provider, or else the local issuer. */
export class SigningKeys {
  readonly issuer: string;
  private readonly source: KeySource;
  private hasWorked = false;

  constructor(settings: Settings) {
    const provider = settings.env.GPDOCS_OIDC_ISSUER;
    this.issuer = provider ?? LOCAL_ISSUER;
    this.source = provider === undefined ? localSource(settings) : providerSource(provider, settings.allowsPlainHttp);
  }

  /**
   * Rejects with UnknownKeyError only when the issuer has just said that it lacks the key, and with a 503 when it
   * cannot be asked. Give the token too: one with no `kid` is matched to a key by its signature.
   */
  async keyFor(header: TokenHeader, token?: string): Promise<KeyObject> {
    if (header.alg !== undefined && !isSigningAlgorithm(header.alg)) throw new UnknownKeyError();
    const key =
      (await (await this.source.cached()).find(header, token)) ??
      (await (await this.source.latest()).find(header, token));
    if (!key) throw new UnknownKeyError();
    return key;
  }

  /** Rejects until the issuer has given a key. A later outage is ridden out on the keys that are known. */
  async check(): Promise<void> {
    this.hasWorked ||= (await this.source.cached()).size > 0 || (await this.source.latest()).size > 0;
    if (!this.hasWorked)
      throw new OperationalError("The identity provider's JWKS has no signing key that can be used.");
  }

  /** The local issuer has no endpoints, so its metadata is its name alone. */
  discovery(): Promise<ProviderMetadata> {
    return this.source.metadata();
  }
}

function providerSource(issuer: string, allowsPlainHttp: boolean): KeySource {
  const metadata = new RemoteValue(() => fetchMetadata(issuer, allowsPlainHttp));
  const keys = new RemoteValue(async () => fetchKeys(await metadata.get(), allowsPlainHttp));
  return { metadata: () => metadata.get(), cached: () => keys.get(), latest: () => keys.latest() };
}

function localSource(settings: Settings): KeySource {
  const issuer = new LocalIssuer(settings);
  let keys: KeySet | undefined;
  const cached = async () => (keys ??= new KeySet((await issuer.jwks()).keys));
  return { metadata: () => Promise.resolve({ issuer: LOCAL_ISSUER }), cached, latest: cached };
}
