import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { createSecureContext } from 'node:tls';
import { plainToInstance, Type } from 'class-transformer';
import {
  ArrayNotEmpty,
  IsArray,
  IsNotEmpty,
  IsNumber,
  IsObject,
  IsOptional,
  IsString,
  IsUrl,
  Matches,
  Max,
  Min,
  ValidateNested,
  validateSync,
  type ValidationError,
} from 'class-validator';
import { type Settings, SettingsError } from '@gpdocs/platform';

/** MESH's rule for an inbox that is not being drained. */
const LEAST_POLL_SECONDS = 300;

class TlsConfig {
  @IsNotEmpty()
  @IsString()
  cert = '';

  @IsNotEmpty()
  @IsString()
  key = '';

  @IsOptional()
  @IsString()
  ca?: string;

  @IsOptional()
  @IsString()
  passphrase?: string;
}

class MailboxConfig {
  @Matches(/^[\w.-]{1,100}$/, { message: '$property must be a mailbox id, such as X26ABC1' })
  id = '';

  @IsNotEmpty()
  @IsString()
  password = '';

  @IsNotEmpty({ each: true })
  @IsString({ each: true })
  @ArrayNotEmpty()
  @IsArray()
  practices: string[] = [];
}

/** The MESH file. Once loaded, its mailbox ids are in upper case and its `tls` values are PEM text. */
export class MeshConfig {
  @IsUrl(
    {
      require_tld: false,
      require_protocol: true,
      protocols: ['http', 'https'],
      allow_underscores: true,
      disallow_auth: true,
      allow_query_components: false,
    },
    { message: '$property must be an http or https address, with no user or query' },
  )
  url = '';

  @IsNotEmpty()
  @IsString()
  sharedKey = '';

  @IsOptional()
  @ValidateNested()
  @IsObject()
  @Type(() => TlsConfig)
  tls?: TlsConfig;

  @Max(24 * 60 * 60)
  @Min(0.01)
  @IsNumber()
  pollSeconds: number = LEAST_POLL_SECONDS;

  @ValidateNested({ each: true })
  @IsObject({ each: true })
  @ArrayNotEmpty()
  @IsArray()
  @Type(() => MailboxConfig)
  mailboxes: MailboxConfig[] = [];
}

/** Reads the file that GPDOCS_MESH_CONFIG names, if any. A fault is named by its place, as most values are secrets. */
export function loadMeshConfig(settings: Settings): MeshConfig | undefined {
  const file = settings.env.GPDOCS_MESH_CONFIG;
  if (!file) return undefined;
  const config = plainToInstance(MeshConfig, readObject(file));
  const errors = validateSync(config, { whitelist: true, forbidNonWhitelisted: true, stopAtFirstError: true });
  if (errors.length > 0) throw configError(describe(errors));

  config.url = config.url.replace(/(\/messageexchange)?\/*$/i, '');
  for (const mailbox of config.mailboxes) mailbox.id = mailbox.id.toUpperCase();
  const faults = [...ruleFaults(config, settings), ...(config.tls ? loadTls(config.tls, dirname(file)) : [])];
  if (faults.length > 0) throw configError(faults);
  return config;
}

function configError(faults: string[]): SettingsError {
  return new SettingsError(faults.map((fault) => `GPDOCS_MESH_CONFIG: ${fault}`));
}

function readObject(file: string): object {
  let parsed: unknown;
  try {
    const bytes = readFileSync(file);
    // PowerShell saves UTF-16, and the decoder drops any byte-order mark.
    parsed = JSON.parse(new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8').decode(bytes));
  } catch (error) {
    throw configError([error instanceof SyntaxError ? 'the file is not valid JSON' : 'the file cannot be read']);
  }
  if (typeof parsed === 'object' && parsed !== null && !Array.isArray(parsed)) return parsed;
  throw configError(['the file must hold one JSON object']);
}

function describe(errors: ValidationError[], parent = ''): string[] {
  return errors.flatMap(({ property, constraints = {}, children = [] }) => [
    ...Object.values(constraints).map((message) => (parent ? `in ${parent}, ${message}` : message)),
    ...describe(children, /^\d+$/.test(property) ? `${parent}[${property}]` : property),
  ]);
}

function ruleFaults({ url, pollSeconds, mailboxes }: MeshConfig, settings: Settings): string[] {
  const faults = mailboxes
    .filter((mailbox, index) => mailboxes.findIndex(({ id }) => id === mailbox.id) < index)
    .map(({ id }) => `mailbox ${id} is listed twice`);
  if (/^http:/i.test(url) && !settings.allowsPlainHttp) {
    faults.push('url must be https, unless GPDOCS_ALLOW_PLAIN_HTTP=true');
  }
  if (pollSeconds < LEAST_POLL_SECONDS && settings.production && settings.env.GPDOCS_MESH_ALLOW_FAST_POLL !== 'true') {
    faults.push(`pollSeconds must be at least ${LEAST_POLL_SECONDS}, unless GPDOCS_MESH_ALLOW_FAST_POLL=true`);
  }
  return faults;
}

/** Puts each file's text in place of its path, and gives the faults that would otherwise show only on connecting. */
function loadTls(tls: TlsConfig, folder: string): string[] {
  const faults: string[] = [];
  for (const name of ['cert', 'key', 'ca'] as const) {
    const value = tls[name];
    if (!value || value.includes('-----BEGIN ')) continue;
    try {
      tls[name] = readFileSync(resolve(folder, value), 'utf8').trim();
    } catch {
      faults.push(`tls.${name} is neither PEM text nor the path of a file that can be read`);
    }
  }
  if (faults.length > 0) return faults;
  if (tls.ca && throws(() => new X509Certificate(tls.ca ?? ''))) faults.push('tls.ca is not a PEM certificate');
  if (throws(() => createSecureContext({ cert: tls.cert, key: tls.key, passphrase: tls.passphrase }))) {
    faults.push(
      'tls.cert and tls.key must be a PEM certificate and its own key, with tls.passphrase if it is encrypted',
    );
  }
  return faults;
}

function throws(attempt: () => unknown): boolean {
  try {
    attempt();
    return false;
  } catch {
    return true;
  }
}
