import { readFile } from 'node:fs/promises';
import { log, OperationalError, type Settings, SettingsError } from '@gpdocs/platform';
import { regionInHost } from './s3-region';

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

type Temporary = Credentials & { renewAt: number; expiresAt: number };

const TIMEOUT_MS = 2000;
const RETRY_MS = 10_000;
/** No request starts on credentials that are this near their end. */
const MARGIN_MS = 30_000;

/** Gives the same object for as long as the credentials stay the same. It looks nowhere but in the settings. */
export function s3Credentials(settings: Settings): () => Promise<Credentials> {
  const { GPDOCS_S3_ACCESS_KEY: accessKeyId = '', GPDOCS_S3_SECRET_KEY: secretAccessKey = '' } = settings.env;
  const fixed = { accessKeyId, secretAccessKey };
  if (!settings.usesWebIdentity) return () => Promise.resolve(fixed);
  const endpoint = tokenServiceUrl(settings);
  return renewing(() => assumeRole(endpoint, settings));
}

/** The cluster's token goes to AWS only where the settings point to AWS. */
export function tokenServiceUrl({ env }: Settings): string {
  if (env.AWS_ENDPOINT_URL_STS) return env.AWS_ENDPOINT_URL_STS;
  const { hostname } = new URL(env.GPDOCS_S3_URL ?? '');
  const domain = /\.(amazonaws\.com(\.cn)?)\.?$/.exec(hostname)?.[1];
  if (!domain) throw new SettingsError(['AWS_ENDPOINT_URL_STS is not set, and GPDOCS_S3_URL is not at AWS']);
  const region = env.AWS_REGION ?? env.GPDOCS_S3_REGION ?? regionInHost(hostname);
  return region ? `https://sts.${region}.${domain}` : `https://sts.${domain}`;
}

/** Renews half way through their life, behind the requests' backs, so that a short outage of the service costs nothing. */
function renewing(obtain: () => Promise<Temporary>): () => Promise<Credentials> {
  let held: Temporary | undefined;
  let pending: Promise<Temporary> | undefined;
  const renew = (): Promise<Temporary> =>
    (pending ??= obtain()
      .then((fresh) => (held = fresh))
      .finally(() => (pending = undefined)));
  return async () => {
    const now = Date.now();
    if (!held || now > held.expiresAt - MARGIN_MS) return renew();
    if (now > held.renewAt) {
      held.renewAt = now + RETRY_MS;
      renew().catch((error: unknown) => log.warn({ error }, 'S3 credentials could not be renewed yet'));
    }
    return held;
  };
}

async function assumeRole(endpoint: string, settings: Settings): Promise<Temporary> {
  try {
    const { status, answer } = await ask(endpoint, settings);
    // None of these values can hold a character that XML escapes.
    const field = (name: string): string => new RegExp(`<${name}>([^<]+)<`).exec(answer)?.[1]?.trim() ?? '';
    if (status !== 200) {
      const code = /^\w{1,60}$/.exec(field('Code'))?.[0] ?? `HTTP ${status}`;
      throw Object.assign(new OperationalError('The token service refused the web identity for S3.'), { code });
    }
    const [accessKeyId, secretAccessKey] = [field('AccessKeyId'), field('SecretAccessKey')];
    const [sessionToken, expiresAt] = [field('SessionToken'), Date.parse(field('Expiration'))];
    if (!accessKeyId || !secretAccessKey || !sessionToken || !expiresAt) {
      throw new OperationalError("The token service's answer holds no credentials for S3.");
    }
    return { accessKeyId, secretAccessKey, sessionToken, expiresAt, renewAt: (Date.now() + expiresAt) / 2 };
  } catch (cause) {
    // Not an OperationalError itself, as the store does not retry those.
    throw new Error('There are no credentials for S3', { cause });
  }
}

async function ask(endpoint: string, { env }: Settings): Promise<{ status: number; answer: string }> {
  // Read each time, as the cluster replaces it before it expires.
  const token = await readFile(env.AWS_WEB_IDENTITY_TOKEN_FILE ?? '', 'utf8').catch((cause: unknown) => {
    throw new OperationalError('AWS_WEB_IDENTITY_TOKEN_FILE cannot be read.', { cause });
  });
  const body = new URLSearchParams({
    Action: 'AssumeRoleWithWebIdentity',
    Version: '2011-06-15',
    RoleArn: env.AWS_ROLE_ARN ?? '',
    RoleSessionName: env.AWS_ROLE_SESSION_NAME,
    WebIdentityToken: token.trim(),
  });
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const response = await fetch(endpoint, { method: 'POST', body, redirect: 'manual', signal });
    return { status: response.status, answer: await response.text() };
  } catch (cause) {
    throw new OperationalError('The token service for S3 cannot be reached.', { cause });
  }
}
