import { applyDecorators } from '@nestjs/common';
import { Type } from 'class-transformer';
import { IsIn, IsInt, IsNumber, IsOptional, IsUrl, Matches, Max, Min } from 'class-validator';

export const WEB_ADDRESS = {
  require_tld: false,
  require_protocol: true,
  protocols: ['http', 'https'],
  allow_underscores: true,
};
const BOOLEAN = ['true', 'false'];

/** A variable's text, read as a number within limits. */
function numeric(kind: () => PropertyDecorator) {
  return (least: number, most?: number): PropertyDecorator =>
    applyDecorators(
      ...(most === undefined ? [] : [Max(most)]),
      Min(least),
      kind(),
      Type(() => Number),
    );
}
const [IsIntFrom, IsNumberFrom] = [numeric(IsInt), numeric(IsNumber)];

/** Every variable that the service reads, with its default. No message quotes a value, as many are secrets. */
export class Environment {
  NODE_ENV?: string = undefined;

  @IsIntFrom(0, 65535)
  PORT = 3000;

  HOST?: string = undefined;

  @IsIn(['api', 'worker', 'all'])
  GPDOCS_ROLE: 'api' | 'worker' | 'all' = 'all';

  @IsOptional()
  @IsNumberFrom(0, 3600)
  GPDOCS_DRAIN_SECONDS?: number = undefined;

  @IsNumberFrom(1, 3600)
  GPDOCS_SHUTDOWN_SECONDS = 60;

  @IsNumberFrom(1, 300)
  GPDOCS_CLIENT_TIMEOUT_SECONDS = 15;

  @IsNumberFrom(1)
  GPDOCS_UPLOAD_SECONDS = 300;

  @IsOptional()
  @IsUrl(WEB_ADDRESS)
  GPDOCS_PUBLIC_URL?: string = undefined;

  @IsIn(['debug', 'info', 'warn', 'error', 'silent'])
  GPDOCS_LOG_LEVEL = 'info';

  @IsIn(BOOLEAN)
  GPDOCS_ALLOW_PLAIN_HTTP = 'false';

  GPDOCS_DATA_DIR = '.data';

  @IsOptional()
  @Matches(/^postgres(ql)?:\/\//, { message: '$property must start postgres:// or postgresql://' })
  DATABASE_URL?: string = undefined;

  @IsIntFrom(2)
  GPDOCS_DATABASE_POOL = 10;

  @IsIn(BOOLEAN)
  GPDOCS_MIGRATE_ON_START = 'true';

  @IsOptional()
  @IsUrl(WEB_ADDRESS)
  GPDOCS_S3_URL?: string = undefined;

  GPDOCS_S3_BUCKET?: string = undefined;
  GPDOCS_S3_ACCESS_KEY?: string = undefined;
  GPDOCS_S3_SECRET_KEY?: string = undefined;
  GPDOCS_S3_REGION?: string = undefined;

  @IsOptional()
  @Matches(/^(AES256|aws:kms(:[!-~]+)?)$/, { message: '$property must be AES256, aws:kms, or aws:kms: and a key id' })
  GPDOCS_S3_SSE?: string = undefined;

  /** Web identity, under the names that a cluster gives a pod. It is used where no S3 key is set. */
  AWS_ROLE_ARN?: string = undefined;
  AWS_WEB_IDENTITY_TOKEN_FILE?: string = undefined;
  AWS_ROLE_SESSION_NAME = 'gpdocs';
  AWS_REGION?: string = undefined;

  @IsOptional()
  @IsUrl(WEB_ADDRESS)
  AWS_ENDPOINT_URL_STS?: string = undefined;

  @IsOptional()
  @IsIn(['1', '2'])
  GPDOCS_OBJECT_VERSION?: string = undefined;

  @IsOptional()
  @IsUrl(WEB_ADDRESS)
  GPDOCS_OIDC_ISSUER?: string = undefined;

  GPDOCS_OIDC_AUDIENCE?: string = undefined;
  GPDOCS_OIDC_CLIENT_ID?: string = undefined;
  GPDOCS_OIDC_CLIENT_SECRET?: string = undefined;
  GPDOCS_OIDC_PRIVATE_KEY?: string = undefined;
  GPDOCS_OIDC_KID?: string = undefined;
  GPDOCS_OIDC_CLIENTS = '';

  @IsIn(['token', 'grants'])
  GPDOCS_AUTHORITY: 'token' | 'grants' = 'token';

  GPDOCS_TRUSTED_PROXIES = '';

  @IsOptional()
  @IsIn(['client_secret_basic', 'client_secret_post', 'private_key_jwt'])
  GPDOCS_OIDC_CLIENT_AUTH?: 'client_secret_basic' | 'client_secret_post' | 'private_key_jwt' = undefined;

  @IsOptional()
  @Matches(/^[^\s,]+$/, { message: '$property must be the name of one claim' })
  GPDOCS_OIDC_SCOPE_CLAIM?: string = undefined;

  @IsOptional()
  @Matches(/(^|\s)openid(\s|$)/, { message: '$property must include openid' })
  GPDOCS_OIDC_SCOPE?: string = undefined;

  @IsNumberFrom(1, 1440)
  GPDOCS_SESSION_IDLE_MINUTES = 30;

  @IsNumberFrom(0.1, 168)
  GPDOCS_SESSION_HOURS = 10;

  @IsNumberFrom(0.01, 365)
  GPDOCS_OVERDUE_DAYS = 3;

  @IsNumberFrom(0, 3600)
  GPDOCS_UNDO_SECONDS = 60;

  @IsOptional()
  @Matches(/^\s*[\w.-]+:[A-Za-z0-9+/_-]{43}=?\s*(,\s*[\w.-]+:[A-Za-z0-9+/_-]{43}=?\s*)*$/, {
    message: '$property must be a list of id:base64, each key 32 bytes long (openssl rand -base64 32)',
  })
  GPDOCS_KEYS?: string = undefined;

  GPDOCS_CHECKS = '';

  @IsNumberFrom(0.001, 500)
  GPDOCS_MAX_BODY_MB = 150;

  @IsOptional()
  @IsNumberFrom(0.001)
  GPDOCS_IN_FLIGHT_MB?: number = undefined;

  @IsIntFrom(0)
  GPDOCS_RATE_LIMIT = 6000;

  @IsOptional()
  @Matches(/^.+:\d{1,5}$/, { message: '$property must be host:port' })
  GPDOCS_CLAMD?: string = undefined;

  @IsNumberFrom(0.1, 600)
  GPDOCS_CLAMD_TIMEOUT_SECONDS = 15;

  @IsIntFrom(0, 36_500)
  GPDOCS_RETAIN_DOCUMENT_DAYS = 365;

  @IsIntFrom(0, 36_500)
  GPDOCS_RETAIN_REFUSED_DAYS = 90;

  @IsIntFrom(0, 36_500)
  GPDOCS_RETAIN_UPLOAD_DAYS = 7;

  @IsIntFrom(0, 36_500)
  GPDOCS_RETAIN_AUDIT_DAYS = 2922;

  @IsOptional()
  @IsUrl(WEB_ADDRESS)
  GPDOCS_PDS_URL?: string = undefined;

  @IsOptional()
  @IsUrl(WEB_ADDRESS)
  GPDOCS_PDS_TOKEN_URL?: string = undefined;

  GPDOCS_PDS_API_KEY?: string = undefined;
  GPDOCS_PDS_PRIVATE_KEY?: string = undefined;
  GPDOCS_PDS_KID?: string = undefined;

  @IsNumberFrom(0.01, 10_000)
  GPDOCS_PDS_RATE = 5;

  @IsNumberFrom(0.001, 120)
  GPDOCS_FILE_CHECK_SECONDS = 10;

  GPDOCS_FHIR_PACKAGES = '';
  GPDOCS_MESH_CONFIG?: string = undefined;
  GPDOCS_MLLP_CONFIG?: string = undefined;

  @IsIn(BOOLEAN)
  GPDOCS_MESH_ALLOW_FAST_POLL = 'false';

  @IsNumberFrom(0, 30)
  GPDOCS_MESH_WARN_WORKING_DAYS = 1;

  @IsNumberFrom(0.00001, 30)
  GPDOCS_MESH_SILENCE_DAYS = 5;

  @IsIntFrom(2, 200)
  GPDOCS_JOB_WORKERS = 16;

  @IsIntFrom(1, 1000)
  GPDOCS_JOB_ATTEMPTS = 30;

  @IsNumberFrom(0.01, 3600)
  GPDOCS_JOB_RETRY_SECONDS = 1;

  @IsNumberFrom(1, 3600)
  GPDOCS_JOB_LEASE_SECONDS = 20;

  @IsNumberFrom(0.01, 3600)
  GPDOCS_BREAKER_SECONDS = 5;

  @IsNumberFrom(0.1, 3600)
  GPDOCS_CALL_TIMEOUT_SECONDS = 30;
}
