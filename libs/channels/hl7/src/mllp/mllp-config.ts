import { dirname } from 'node:path';
import { Type } from 'class-transformer';
import { IsArray, IsInt, IsNumber, IsObject, IsOptional, Matches, Max, Min, ValidateNested } from 'class-validator';
import { configError, loadTls, readConfigFile, type Settings, TlsConfig } from '@gpdocs/platform';

/** `mesh:` names a mailbox, whose letters nobody else may replace or withdraw. */
export const SENDER_ID = /^(?!mesh:)\P{Cc}{1,255}$/u;

export class ListenerConfig {
  @Max(65535)
  @Min(0)
  @IsInt()
  port!: number;

  @Matches(/^\P{Cc}{1,255}$/u, { message: "$property must be a practice's code, registered or message" })
  practice!: string;

  @IsOptional()
  @Matches(SENDER_ID, { message: '$property must be a client id, and not start mesh:' })
  sender?: string;

  @IsOptional()
  @ValidateNested()
  @IsObject()
  @Type(() => TlsConfig)
  tls?: TlsConfig;

  @Min(1)
  @IsInt()
  maxConnections: number = 100;

  @Max(86_400)
  @Min(0.1)
  @IsNumber()
  idleSeconds: number = 600;
}

class MllpConfig {
  @ValidateNested({ each: true })
  @IsObject({ each: true })
  @IsArray()
  @Type(() => ListenerConfig)
  listeners!: ListenerConfig[];
}

/** The listeners in the file that GPDOCS_MLLP_CONFIG names, if any. Their `tls` values are PEM text. */
export function loadListeners(settings: Settings): ListenerConfig[] {
  const file = settings.env.GPDOCS_MLLP_CONFIG;
  if (!file) return [];
  const { listeners } = readConfigFile('GPDOCS_MLLP_CONFIG', file, MllpConfig);
  const faults = listeners.flatMap((listener, index) => {
    const isTwice = listener.port > 0 && listeners.findIndex(({ port }) => port === listener.port) < index;
    const own = [...(isTwice ? ['port is listed twice'] : []), ...faultsOf(listener, dirname(file), settings)];
    return own.map((fault) => `in listeners[${index}], ${fault}`);
  });
  if (faults.length > 0) throw configError('GPDOCS_MLLP_CONFIG', faults);
  return listeners;
}

function faultsOf({ sender, tls }: ListenerConfig, folder: string, settings: Settings): string[] {
  // With no authority of its own, a certificate from any public one would pass.
  if (tls)
    return tls.ca ? loadTls(tls, folder) : ["tls.ca is needed: it is the authority that signs senders' certificates"];
  return [
    ...(sender ? [] : ['sender is needed where there is no tls, as nothing else says who is calling']),
    ...(settings.allowsPlainHttp ? [] : ['tls is needed, unless GPDOCS_ALLOW_PLAIN_HTTP=true']),
  ];
}
