import { createPrivateKey, type KeyObject } from 'node:crypto';
import { type Settings, SettingsError } from '@gpdocs/platform';

export interface PdsConfig {
  /** The FHIR base, with no slash at its end. */
  url: string;
  tokenUrl: string;
  apiKey: string;
  kid: string;
  key: KeyObject;
}

const NEEDED = ['GPDOCS_PDS_URL', 'GPDOCS_PDS_API_KEY', 'GPDOCS_PDS_PRIVATE_KEY', 'GPDOCS_PDS_KID'] as const;

/** Undefined if PDS is not to be asked. Half a set-up stops start-up, or letters would go unchecked unnoticed. */
export function pdsConfig({ env, allowsPlainHttp }: Settings): PdsConfig | undefined {
  const [url, apiKey, pem, kid] = NEEDED.map((name) => env[name]);
  if (!(url ?? apiKey ?? pem ?? kid ?? env.GPDOCS_PDS_TOKEN_URL)) return undefined;
  const faults = NEEDED.filter((name) => !env[name]).map((name) => `${name} is not set, and PDS needs it`);
  for (const name of ['GPDOCS_PDS_URL', 'GPDOCS_PDS_TOKEN_URL'] as const) {
    if (!allowsPlainHttp && /^http:/i.test(env[name] ?? '')) {
      faults.push(`${name} must be https, unless GPDOCS_ALLOW_PLAIN_HTTP=true`);
    }
  }
  const key = pem ? rsaKey(pem) : undefined;
  if (pem && !key) faults.push('GPDOCS_PDS_PRIVATE_KEY must be an RSA private key of 2048 bits or more, as PEM');
  if (faults.length > 0 || !url || !apiKey || !kid || !key) throw new SettingsError(faults);
  const tokenUrl = env.GPDOCS_PDS_TOKEN_URL ?? new URL('/oauth2/token', url).href;
  return { url: url.replace(/\/+$/, ''), tokenUrl, apiKey, kid, key };
}

function rsaKey(pem: string): KeyObject | undefined {
  try {
    // A key that is kept on one line has its line breaks written out.
    const key = createPrivateKey(pem.replaceAll('\\n', '\n'));
    return key.asymmetricKeyType === 'rsa' && (key.asymmetricKeyDetails?.modulusLength ?? 0) >= 2048 ? key : undefined;
  } catch {
    return undefined;
  }
}
