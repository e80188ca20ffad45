import 'reflect-metadata';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { resolve } from 'node:path';
import { plainToInstance } from 'class-transformer';
import { validateSync } from 'class-validator';
import { Environment } from './environment';

type Name = keyof Environment;

const S3_KEY: Name[] = ['GPDOCS_S3_ACCESS_KEY', 'GPDOCS_S3_SECRET_KEY'];
const S3: Name[] = ['GPDOCS_S3_URL', 'GPDOCS_S3_BUCKET', ...S3_KEY];

/** What production has no default for. A command that serves nothing needs only its own part. */
export const REQUIRED_IN_PRODUCTION = {
  database: ['DATABASE_URL', 'GPDOCS_KEYS'],
  service: ['DATABASE_URL', 'GPDOCS_KEYS', ...S3, 'GPDOCS_OIDC_ISSUER', 'GPDOCS_OIDC_AUDIENCE', 'GPDOCS_PUBLIC_URL'],
} satisfies Record<string, Name[]>;

const MEGABYTE = 1024 * 1024;

export class SettingsError extends Error {
  constructor(faults: string[]) {
    super(`These settings need attention:\n${faults.map((fault) => `  - ${fault}`).join('\n')}`);
  }
}

/** The validated environment, and what follows from it. */
export class Settings {
  private boundUrl?: string;

  private constructor(readonly env: Readonly<Environment>) {}

  /** Reads the environment, and names every fault in one error. */
  static load(source = process.env, required: Name[] = REQUIRED_IN_PRODUCTION.service): Settings {
    const faults: string[] = [];
    const env = plainToInstance(Environment, readVariables(source, faults));
    for (const error of validateSync(env, { stopAtFirstError: true })) {
      faults.push(...Object.values(error.constraints ?? {}));
    }
    const settings = new Settings(env);
    const needed = new Set([...(settings.production ? required : []), ...(env.GPDOCS_S3_URL ? S3 : [])]);
    if (needed.has('GPDOCS_S3_URL') && settings.usesWebIdentity) {
      for (const name of S3_KEY) needed.delete(name);
      needed.add('AWS_ROLE_ARN').add('AWS_WEB_IDENTITY_TOKEN_FILE');
    }
    if (env.GPDOCS_OIDC_CLIENT_AUTH === 'private_key_jwt') needed.add('GPDOCS_OIDC_PRIVATE_KEY');
    faults.push(...[...needed].filter((name) => env[name] === undefined).map((name) => `${name} is not set`));
    const tokenService: Name[] = settings.usesWebIdentity ? ['AWS_ENDPOINT_URL_STS'] : [];
    for (const name of ['GPDOCS_S3_URL', 'GPDOCS_OIDC_ISSUER', ...tokenService] as const) {
      if (!settings.allowsPlainHttp && /^http:/i.test(String(env[name]))) {
        faults.push(`${name} must be https, unless GPDOCS_ALLOW_PLAIN_HTTP=true`);
      }
    }
    if (!settings.trustedProxies.every(isAddressOrRange)) {
      faults.push('GPDOCS_TRUSTED_PROXIES must be a list of addresses or ranges, such as 10.0.0.0/8');
    }
    if (faults.length > 0) throw new SettingsError(faults);
    return settings;
  }

  get production(): boolean {
    return this.env.NODE_ENV === 'production';
  }

  get host(): string {
    return this.env.HOST ?? (this.production ? '0.0.0.0' : '127.0.0.1');
  }

  get servesApi(): boolean {
    return this.env.GPDOCS_ROLE !== 'worker';
  }

  get runsJobs(): boolean {
    return this.env.GPDOCS_ROLE !== 'api';
  }

  /** How long a replica that is stopping goes on taking requests, while load balancers learn of it. */
  get drainMs(): number {
    return (this.env.GPDOCS_DRAIN_SECONDS ?? (this.production ? 5 : 0)) * 1000;
  }

  get clientTimeoutMs(): number {
    return Math.round(this.env.GPDOCS_CLIENT_TIMEOUT_SECONDS * 1000);
  }

  get dataDir(): string {
    return resolve(this.env.GPDOCS_DATA_DIR);
  }

  /** Whether S3's credentials come from a token service. A key of our own comes first. */
  get usesWebIdentity(): boolean {
    const { env } = this;
    return S3_KEY.every((name) => !env[name]) && Boolean(env.AWS_ROLE_ARN ?? env.AWS_WEB_IDENTITY_TOKEN_FILE);
  }

  get audience(): string {
    return this.env.GPDOCS_OIDC_AUDIENCE ?? 'gpdocs';
  }

  /** The clients whose access tokens need no `aud` claim. */
  get clientsWithoutAudience(): string[] {
    return listOf(this.env.GPDOCS_OIDC_CLIENTS);
  }

  get trustedProxies(): string[] {
    return listOf(this.env.GPDOCS_TRUSTED_PROXIES);
  }

  get fhirPackages(): string[] {
    return this.env.GPDOCS_FHIR_PACKAGES.split(/[,:]/).flatMap((path) => path.trim() || []);
  }

  get allowsPlainHttp(): boolean {
    return !this.production || this.env.GPDOCS_ALLOW_PLAIN_HTTP === 'true';
  }

  get maxBodyBytes(): number {
    return Math.floor(this.env.GPDOCS_MAX_BODY_MB * MEGABYTE);
  }

  /** Never less than one body, or the largest letter could not get in. */
  get inFlightBytes(): number {
    return Math.max(Math.floor((this.env.GPDOCS_IN_FLIGHT_MB ?? 320) * MEGABYTE), this.maxBodyBytes);
  }

  /** With no slash at its end. */
  get publicUrl(): string {
    const url = this.env.GPDOCS_PUBLIC_URL ?? this.boundUrl ?? `http://${this.host}:${this.env.PORT}`;
    return url.replace(/\/+$/, '');
  }

  /** With PORT=0 the address is known only once the server listens. */
  boundTo(url: string): void {
    this.boundUrl = url;
  }
}

function listOf(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

/** A range of no bits would let anyone say where they call from. */
function isAddressOrRange(text: string): boolean {
  const [, address = '', bits = '1'] = /^([^/]+)(?:\/([1-9]\d*))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

/** An empty variable counts as unset, and NAME_FILE gives NAME from a mounted secret. */
function readVariables(source: NodeJS.ProcessEnv, faults: string[]): Record<string, string> {
  const values: Record<string, string> = {};
  for (const name of Object.keys(new Environment())) {
    const file = source[`${name}_FILE`];
    let value = source[name];
    if (file && value) faults.push(`${name} and ${name}_FILE are both set: keep one`);
    try {
      if (file) value = readFileSync(file, 'utf8');
    } catch {
      faults.push(`${name}_FILE names a file that cannot be read`);
    }
    if (value?.trim()) values[name] = value.trim();
  }
  return values;
}
