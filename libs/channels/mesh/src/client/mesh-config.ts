import { dirname } from 'node:path';
import { Type } from 'class-transformer';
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
} from 'class-validator';
import { configError, loadTls, readConfigFile, type Settings, TlsConfig, WEB_ADDRESS } from '@gpdocs/platform';

/** MESH's rule for an inbox that is not being drained. */
const LEAST_POLL_SECONDS = 300;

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
    { ...WEB_ADDRESS, disallow_auth: true, allow_query_components: false },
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

/** Reads the file that GPDOCS_MESH_CONFIG names, if any. */
export function loadMeshConfig(settings: Settings): MeshConfig | undefined {
  const file = settings.env.GPDOCS_MESH_CONFIG;
  if (!file) return undefined;
  const config = readConfigFile('GPDOCS_MESH_CONFIG', file, MeshConfig);

  config.url = config.url.replace(/(\/messageexchange)?\/*$/i, '');
  for (const mailbox of config.mailboxes) mailbox.id = mailbox.id.toUpperCase();
  const faults = [...ruleFaults(config, settings), ...(config.tls ? loadTls(config.tls, dirname(file)) : [])];
  if (faults.length > 0) throw configError('GPDOCS_MESH_CONFIG', faults);
  return config;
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
