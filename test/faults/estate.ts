import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openLocalDatabase } from '@gpdocs/storage';
import { mllpSettings } from '../support/hl7';
import { FakeMesh } from '../support/mesh';
import { startPds } from '../support/pds';
import { startProxy } from '../support/proxy';
import { startReceiver } from '../support/receiver';
import { Service } from '../support/service';
import type { Books } from './books';
import { MllpSender } from './mllp-sender';
import { GP_SYSTEM, Recipients } from './recipients';
import { follow, type Tally, WITH_PROBE } from './replicas';

/** The practice for each way out. */
export const ODS = { polling: 'Y70001', forwarding: 'Y70002', 'MESH delivery': 'Y70003' };

export const mailboxOf = (ods: string) => `${ods}OT001`;

/** Two replicas and all that they deal with, each behind something that can fail. PostgreSQL is its own. */
export async function startEstate(books: Books, { pollSeconds, silenceSeconds }) {
  const folder = await mkdtemp(join(tmpdir(), 'gpdocs-faults-'));
  const service = new Service();
  const ours = Object.fromEntries(Object.values(ODS).map((ods) => [mailboxOf(ods), [ods]]));
  const [server, mesh, pds, hospital, surgery] = await Promise.all([
    openLocalDatabase(folder),
    FakeMesh.start({ mailboxes: [...Object.keys(ours), FakeMesh.HOSPITAL, GP_SYSTEM].map((id) => ({ id })) }),
    startPds(),
    startReceiver(),
    startReceiver(),
  ]);
  const postgres = { server, folder, proxy: await startProxy(server.url) };
  let s3;
  await service.start(async (usual) => {
    s3 = await startProxy(usual.GPDOCS_S3_URL);
    return {
      ...WITH_PROBE,
      ...pds.env,
      ...(await mllpSettings({ GPDOCS_DATA_DIR: folder }, [{ practice: 'message', sender: 'engine' }])),
      DATABASE_URL: postgres.proxy.url,
      GPDOCS_S3_URL: s3.url,
      GPDOCS_MESH_CONFIG: mesh.writeConfig(folder, ours, { pollSeconds }),
      GPDOCS_RATE_LIMIT: '1000000',
      GPDOCS_PDS_RATE: '10000',
      // As in production but quicker, so that the run ends soon after the last fault.
      GPDOCS_JOB_RETRY_SECONDS: '0.2',
      GPDOCS_JOB_LEASE_SECONDS: '4',
      GPDOCS_BREAKER_SECONDS: '1',
      GPDOCS_CALL_TIMEOUT_SECONDS: '3',
      GPDOCS_MESH_SILENCE_DAYS: (silenceSeconds / 86_400).toFixed(6),
    };
  });
  service.databaseUrl = postgres.proxy.url;
  const logged: Tally = {};
  const addReplica = async () => follow(await service.addReplica(), logged);
  /** The first is never killed, so that its memory tells of the whole run. */
  const replicas = [follow(service.replica, logged), await addReplica()];
  await service.practice({}, ODS.polling);
  await service.practice({ forward: surgery.endpoint }, ODS.forwarding);
  await service.practice({ mesh: { from: mailboxOf(ODS['MESH delivery']), to: GP_SYSTEM } }, ODS['MESH delivery']);
  await service.admin.put('/api/v1/admin/senders/hospital', { name: 'Hospital', responses: hospital.endpoint });
  const mllp = new MllpSender(replicas, books);

  return {
    ...{ books, service, replicas, addReplica, logged, postgres, s3, mesh, pds, hospital, surgery, mllp },
    recipients: new Recipients({ mesh, hospital, surgery }, books),
    async stop() {
      mllp.reset();
      await service.stop();
      await Promise.all([mesh, pds, hospital, surgery, s3, postgres.proxy].map((part) => part.stop()));
      await postgres.server.close();
      await rm(folder, { recursive: true, force: true });
    },
  };
}

export type Estate = Awaited<ReturnType<typeof startEstate>>;
