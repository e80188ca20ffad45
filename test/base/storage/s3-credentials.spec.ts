import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { log, Settings } from '@gpdocs/platform';
import { openObjectStore } from '@gpdocs/storage';
import { tokenServiceUrl } from '../../../libs/base/storage/src/objects/s3-credentials';
import { eventually } from '../../support/eventually';
import { startS3 } from '../../support/s3';

const ROLE = 'arn:aws:iam::000000000000:role/gpdocs';
const LARGE = 5 * 1024 * 1024;
const HOUR = 3_600_000;

let s3, folder: string, env: Record<string, string>;
let requests: IncomingMessage[], asked: Record<string, string>[], refusal: string | undefined;

const tokenService = createServer(async (request, response) => {
  asked.push(Object.fromEntries(new URLSearchParams(await text(request))));
  if (refusal)
    return response.writeHead(400).end(`<ErrorResponse><Error><Code>${refusal}</Code></Error></ErrorResponse>`);
  response.end(`<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
    <SessionToken>session/${asked.length}+==</SessionToken><SecretAccessKey>S3RVER</SecretAccessKey>
    <Expiration>${new Date(Date.now() + HOUR).toISOString()}</Expiration><AccessKeyId>S3RVER</AccessKeyId>
    </Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`);
});

beforeAll(async () => {
  log.level = 'silent';
  [s3, folder] = await Promise.all([startS3(), mkdtemp(join(tmpdir(), 'gpdocs-test-identity-'))]);
  await once(tokenService.listen(0, '127.0.0.1'), 'listening');
  s3.policy.refuses = (request) => requests.push(request) < 0;
  env = {
    GPDOCS_S3_URL: s3.env.GPDOCS_S3_URL,
    GPDOCS_S3_BUCKET: s3.env.GPDOCS_S3_BUCKET,
    AWS_ROLE_ARN: ROLE,
    AWS_WEB_IDENTITY_TOKEN_FILE: join(folder, 'token'),
    AWS_ENDPOINT_URL_STS: `http://127.0.0.1:${(tokenService.address() as AddressInfo).port}`,
  };
});
beforeEach(async () => {
  [requests, asked, refusal] = [[], [], undefined];
  await writeFile(env.AWS_WEB_IDENTITY_TOKEN_FILE, 'first\n');
});
afterEach(() => jest.restoreAllMocks());
afterAll(() => Promise.all([s3.stop(), tokenService.close().closeAllConnections(), rm(folder, { recursive: true })]));

const open = (changes = {}) => openObjectStore(Settings.load({ ...env, ...changes }, []));
const put = (store, size = 6) => store.put(randomUUID(), size, () => [Buffer.alloc(size)]);
const lastSession = () => requests.at(-1).headers['x-amz-security-token'];
const signedHeaders = ({ headers }) => /SignedHeaders=([^,]+)/.exec(headers.authorization)[1].split(';');

function later(ms: number) {
  const now = Date.now();
  jest.spyOn(Date, 'now').mockReturnValue(now + ms);
}

describe('web identity', () => {
  it('trades the token once, and signs the session into every request', async () => {
    const store = await open();
    await Promise.all([put(store), put(store, LARGE), store.check()]);
    expect(asked).toEqual([
      {
        Action: 'AssumeRoleWithWebIdentity',
        Version: '2011-06-15',
        RoleArn: ROLE,
        RoleSessionName: 'gpdocs',
        WebIdentityToken: 'first',
      },
    ]);
    for (const request of requests) {
      expect(request.headers['x-amz-security-token']).toBe('session/1+==');
      expect(signedHeaders(request)).toContain('x-amz-security-token');
    }
  });

  it("renews before the end, with the cluster's latest token, and rides out a refusal until then", async () => {
    const store = await open();
    await put(store);
    await writeFile(env.AWS_WEB_IDENTITY_TOKEN_FILE, 'second');
    refusal = 'IDPCommunicationError';
    later(0.6 * HOUR);
    await put(store);
    await eventually(() => expect(asked).toHaveLength(2));
    expect(lastSession()).toBe('session/1+==');

    refusal = undefined;
    later(0.4 * HOUR);
    await put(store);
    expect([asked.at(-1).WebIdentityToken, lastSession()]).toEqual(['second', `session/${asked.length}+==`]);
  });

  it('gives a 503 that holds the cause, and sends S3 nothing, when the identity is refused', async () => {
    refusal = 'InvalidIdentityToken';
    const store = await open();
    await expect(put(store)).rejects.toMatchObject({ status: 503, cause: { cause: { code: refusal } } });
    expect(requests).toEqual([]);
  });

  it('gives way to a key in the settings', async () => {
    await put(await open(s3.env));
    expect([asked, lastSession()]).toEqual([[], undefined]);
  });

  it('is never looked for: what is missing is named', () => {
    const load = (changes) => () => tokenServiceUrl(Settings.load({ ...env, ...changes }, []));
    expect(load({ AWS_ROLE_ARN: '', AWS_WEB_IDENTITY_TOKEN_FILE: '' })).toThrow('GPDOCS_S3_ACCESS_KEY is not set');
    expect(load({ AWS_ROLE_ARN: '' })).toThrow('AWS_ROLE_ARN is not set');
    expect(load({ AWS_ENDPOINT_URL_STS: '' })).toThrow('AWS_ENDPOINT_URL_STS is not set');
    expect(load({ NODE_ENV: 'production' })).toThrow('AWS_ENDPOINT_URL_STS must be https');
  });

  it("names the token service of the bucket's region", () => {
    const atAws = { ...env, AWS_ENDPOINT_URL_STS: '', GPDOCS_S3_URL: 'https://s3.eu-west-2.amazonaws.com' };
    expect(tokenServiceUrl(Settings.load(atAws, []))).toBe('https://sts.eu-west-2.amazonaws.com');
  });
});

describe('server-side encryption', () => {
  const KMS_KEY = 'arn:aws:kms:eu-west-2:000000000000:key/example';

  it.each([
    ['AES256', ['AES256', undefined]],
    ['aws:kms', ['aws:kms', undefined]],
    [`aws:kms:${KMS_KEY}`, ['aws:kms', KMS_KEY]],
    ['', [undefined, undefined]],
  ])('%j is asked for on every write, large and small', async (GPDOCS_S3_SSE, expected) => {
    const store = await open({ GPDOCS_S3_SSE });
    await Promise.all([put(store), put(store, LARGE), store.check()]);
    const writes = requests.filter(({ method }) => method === 'PUT');
    const names = ['x-amz-server-side-encryption', 'x-amz-server-side-encryption-aws-kms-key-id'];
    expect(writes.length).toBeGreaterThanOrEqual(2);
    for (const write of writes) {
      expect(names.map((name) => write.headers[name])).toEqual(expected);
      expect(signedHeaders(write)).toEqual(expect.arrayContaining(names.filter((name) => write.headers[name])));
    }
  });

  it('is refused at start-up if it is misspelt', () => {
    expect(() => Settings.load({ GPDOCS_S3_SSE: 'aes256' }, [])).toThrow('GPDOCS_S3_SSE must be AES256');
  });
});
