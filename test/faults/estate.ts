import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openLocalDatabase } from '@gpdocs/storage';
import { startReceiver } from '../messaging/receiver';
import { FakeMesh } from '../support/mesh';
import { startProxy } from '../support/proxy';
import { Service } from '../support/service';

export const ODS = { polled: 'Y70001', forwarded: 'Y70002' };

/** Two replicas and all that they depend on, each behind something that can fail. PostgreSQL is its own. */
export async function startEstate() {
  const folder = await mkdtemp(join(tmpdir(), 'gpdocs-faults-'));
  const service = new Service();
  const [server, mesh, hospital, surgery] = await Promise.all([
    openLocalDatabase(folder),
    FakeMesh.start(),
    startReceiver(),
    startReceiver(),
  ]);
  const postgres = { server, folder, proxy: await startProxy(server.url) };
  let s3;
  await service.start(async (usual) => {
    s3 = await startProxy(usual.GPDOCS_S3_URL);
    return {
      DATABASE_URL: postgres.proxy.url,
      GPDOCS_S3_URL: s3.url,
      GPDOCS_MESH_CONFIG: mesh.writeConfig(folder, { [FakeMesh.PRACTICE]: [ODS.polled] }, { pollSeconds: 0.5 }),
      GPDOCS_RATE_LIMIT: '1000000',
      // As in production but quicker, so that the run ends soon after the last fault.
      GPDOCS_JOB_RETRY_SECONDS: '0.2',
      GPDOCS_JOB_LEASE_SECONDS: '4',
      GPDOCS_BREAKER_SECONDS: '1',
      GPDOCS_CALL_TIMEOUT_SECONDS: '3',
    };
  });
  service.databaseUrl = postgres.proxy.url;
  const replicas = [service.replica, await service.addReplica()];
  await service.practice({}, ODS.polled);
  await service.practice({ forward: surgery.endpoint }, ODS.forwarded);
  await service.admin.put('/api/v1/admin/senders/hospital', { name: 'Hospital', responses: hospital.endpoint });

  return {
    service,
    replicas,
    postgres,
    s3,
    mesh,
    hospital,
    surgery,
    async stop() {
      await service.stop();
      await Promise.all([mesh, hospital, surgery, s3, postgres.proxy].map((part) => part.stop()));
      await postgres.server.close();
      await rm(folder, { recursive: true, force: true });
    },
  };
}

export type Estate = Awaited<ReturnType<typeof startEstate>>;
