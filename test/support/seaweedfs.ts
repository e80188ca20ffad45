import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from 'minio';
import { freePorts, startProgram } from './program';

const KEY = { accessKey: 'SEAWEEDKEY', secretKey: 'a secret/with+odd characters' };

/** A real S3 server on loopback, with one bucket. */
export async function startSeaweedFs(weed: string) {
  const folder = await mkdtemp(join(tmpdir(), 'gpdocs-test-seaweedfs-'));
  const identities = [{ name: 'gpdocs', credentials: [KEY], actions: ['Admin', 'Read', 'Write', 'List'] }];
  await writeFile(join(folder, 's3.json'), JSON.stringify({ identities }));
  const ports = await freePorts(8);
  const flags = ['s3', 'master', 'volume', 'filer'].flatMap((part, n) => [
    `-${part}.port=${ports[2 * n]}`,
    `-${part}.port.grpc=${ports[2 * n + 1]}`,
  ]);
  flags.push('-ip=127.0.0.1', '-ip.bind=127.0.0.1', '-master.telemetry=false', '-s3.port.iceberg=0');
  flags.push('-dir=.', '-s3', '-s3.config=s3.json', '-s3.localSocket=s3.sock', '-filer.localSocket=filer.sock');
  flags.push('-volume.max=200', '-master.volumeSizeLimitMB=256', '-master.peers=none');
  const client = new Client({ ...KEY, endPoint: '127.0.0.1', port: ports[0], useSSL: false, region: 'us-east-1' });
  const takesWrites = async () => {
    if (!(await client.bucketExists('gpdocs'))) await client.makeBucket('gpdocs');
    // It takes a first write at once, and then none for some seconds while it makes its volumes.
    for (let n = 0; n < 10; n++) await client.putObject('gpdocs', 'started', 'yes');
  };
  const stop = await startProgram(weed, ['server', ...flags], takesWrites, { cwd: folder });
  return {
    client,
    env: {
      GPDOCS_S3_URL: `http://127.0.0.1:${ports[0]}`,
      GPDOCS_S3_BUCKET: 'gpdocs',
      GPDOCS_S3_ACCESS_KEY: KEY.accessKey,
      GPDOCS_S3_SECRET_KEY: KEY.secretKey,
    },
    async stop() {
      await stop();
      await rm(folder, { recursive: true, force: true });
    },
  };
}
