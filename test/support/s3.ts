import { mkdtemp, rm } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import S3rver from '@20minutes/s3rver';

const BUCKET = 'gpdocs';

/** An S3 server that checks signatures and checksums, with one bucket. Its objects are files under `directory`. */
export async function startS3() {
  const directory = await mkdtemp(join(tmpdir(), 'gpdocs-test-s3-'));
  const server = new S3rver({
    address: '127.0.0.1',
    port: 0,
    silent: true,
    vhostBuckets: false,
    directory,
    configureBuckets: [{ name: BUCKET }],
  });
  server.middleware.unshift(demandChecksum);
  const policy = { refuses: (_request: IncomingMessage): boolean => false };
  server.middleware.unshift((context, next) => {
    if (!policy.refuses(context.req)) return next();
    context.status = 403;
    context.body = '<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>';
  });
  const { port } = await server.run();
  return {
    /** Stands for the bucket's policy, which a test may replace. */
    policy,
    env: {
      GPDOCS_S3_URL: `http://127.0.0.1:${port}`,
      GPDOCS_S3_BUCKET: BUCKET,
      GPDOCS_S3_ACCESS_KEY: 'S3RVER',
      GPDOCS_S3_SECRET_KEY: 'S3RVER',
    },
    directory,
    async stop() {
      const closed = server.close();
      server.httpServer.closeAllConnections();
      await closed;
      await rm(directory, { recursive: true, force: true });
    },
  };
}

/** s3rver ignores Content-MD5. S3 verifies it, and a bucket with Object Lock takes no object without one. */
async function demandChecksum(context, next) {
  await next();
  const stored = context.method === 'PUT' && context.response.get('etag');
  if (!stored || stored === `"${Buffer.from(context.get('content-md5'), 'base64').toString('hex')}"`) return;
  context.status = 400;
  context.body = '<Error><Code>BadDigest</Code><Message>Content-MD5 is missing or wrong.</Message></Error>';
}
