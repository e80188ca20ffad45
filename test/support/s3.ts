import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import S3rver from '@20minutes/s3rver';

const BUCKET = 'gpdocs';

/** An S3 server that checks signatures, with one bucket. Its objects are files under `directory`. */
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
  const { port } = await server.run();
  return {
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
