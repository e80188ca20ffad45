import http from 'node:http';
import https from 'node:https';
import { pipeline, type Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { urlToHttpOptions } from 'node:url';
import { type Settings, SettingsError } from '@gpdocs/platform';
import { sign } from 'aws4';
import { Client, type ClientOptions } from 'minio';
import { flushAllowanceMs } from './retry';
import { type Credentials, s3Credentials } from './s3-credentials';
import { regionInHost } from './s3-region';

const STALL_MS = 3000;
/** Shorter than servers' usual limits, so that they seldom close a connection just as we reuse it. */
const KEEP_ALIVE_MS = 4000;

export interface S3Session {
  client: Client;
  credentials: Credentials;
}

/** Gives a client that holds the current credentials. */
export function connectS3(settings: Settings): () => Promise<S3Session> {
  const url = new URL(settings.env.GPDOCS_S3_URL ?? '');
  if (url.pathname !== '/') {
    throw new SettingsError(['GPDOCS_S3_URL must have no path: name the bucket in GPDOCS_S3_BUCKET']);
  }
  const protocol = url.protocol === 'https:' ? https : http;
  const options: ClientOptions = {
    endPoint: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port),
    useSSL: protocol === https,
    region: settings.env.GPDOCS_S3_REGION ?? regionInHost(url.hostname),
    transport: { request: withStallLimit(protocol) as typeof http.request },
    transportAgent: new protocol.Agent({ keepAlive: true, timeout: KEEP_ALIVE_MS }),
    // Its own retries would resend a stream that is already spent.
    retryOptions: { disableRetry: true },
  };
  const current = s3Credentials(settings);
  let session: S3Session | undefined;
  return async () => {
    const credentials = await current();
    if (session?.credentials === credentials) return session;
    const { accessKeyId: accessKey, secretAccessKey: secretKey, sessionToken } = credentials;
    const client = new Client({ ...options, accessKey, secretKey, sessionToken });
    // Over plain HTTP it would otherwise send no Content-MD5, which a bucket with Object Lock demands.
    client.enableSHA256 = false;
    return (session = { client, credentials });
  };
}

/** What GPDOCS_S3_SSE asks of each PUT. */
export function encryptionHeaders(setting?: string): Record<string, string> {
  const [, method, keyId] = /^(AES256|aws:kms)(?::(.+))?$/.exec(setting ?? '') ?? [];
  return {
    ...(method && { 'x-amz-server-side-encryption': method }),
    ...(keyId && { 'x-amz-server-side-encryption-aws-kms-key-id': keyId }),
  };
}

/**
 * One PUT of a stream, which fails with S3's code, as the client's own calls do. The client only spells the address:
 * its presigning covers no header, and S3 refuses encryption headers that are not signed.
 */
export async function putStream(
  { client, credentials }: S3Session,
  { bucket, key, headers }: { bucket: string; key: string; headers: Record<string, string> },
  body: Readable,
): Promise<void> {
  const url = new URL(await client.presignedPutObject(bucket, key));
  const target = { host: url.host, path: url.pathname, method: 'PUT' };
  const unsigned = {
    ...headers,
    'content-type': 'application/octet-stream',
    'X-Amz-Content-Sha256': 'UNSIGNED-PAYLOAD',
  };
  const region = await client.getBucketRegionAsync(bucket);
  const signed = sign({ ...target, service: 's3', region, headers: unsigned }, credentials).headers;
  const send = withStallLimit(url.protocol === 'https:' ? https : http);
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    const request = send({ ...urlToHttpOptions(url), ...target, headers: signed, agent: false }, resolve);
    pipeline(body, request.on('error', reject), (error) => error && reject(error));
  });
  const answer = await text(response);
  if (response.statusCode === 200) return;
  const code = /<Code>(\w+)</.exec(answer)?.[1] ?? `HTTP ${response.statusCode}`;
  throw Object.assign(new Error('S3 refused an object'), { code });
}

/** The minio client has no timeouts. This ends a request when no byte has moved for a while. */
function withStallLimit(protocol: typeof http | typeof https) {
  return (options: http.RequestOptions, onResponse: (response: http.IncomingMessage) => void) => {
    const size = Number((options.headers as http.OutgoingHttpHeaders)['content-length'] ?? 0);
    const request = protocol.request({ ...options, timeout: STALL_MS + flushAllowanceMs(size) }, onResponse);
    return request.on('timeout', () => {
      request.destroy(Object.assign(new Error('S3 stopped answering'), { code: 'ETIMEDOUT' }));
    });
  };
}
