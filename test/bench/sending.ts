import { writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { FakeMesh } from '../support/mesh';
import { VERSIONS } from '../support/ways-in';
import { call, FILE_CHECKS_OFF, letterMaker, memory, round, withService } from './measure';

const MB = 1024 * 1024;
const BACKLOG = 1000;
const { PRACTICE: GP, HOSPITAL: OURS } = FakeMesh;
const [WAY] = VERSIONS;

export async function run() {
  const mesh = await FakeMesh.start();
  // The letters are filed by a replica that runs no jobs, so that only the sending is measured.
  const work = async (service) => {
    await service.restart({
      GPDOCS_MESH_CONFIG: mesh.writeConfig(service.env.GPDOCS_DATA_DIR, { [OURS]: ['Y99900'] }, { pollSeconds: 300 }),
    });
    const practice = await service.practice({ mesh: { from: OURS, to: GP } });
    const headers = {
      authorization: `Bearer ${await service.sender().token}`,
      'content-type': 'application/fhir+json',
    };
    const file = async (letter) => {
      const { status } = await call(service.url + WAY.path(practice), headers, letter);
      if (status !== 201) throw new Error(`A letter got ${status}`);
    };
    const allSent = async () => {
      while ((await service.query('SELECT FROM outbox_job LIMIT 1')).length > 0) {
        if ((await service.query("SELECT FROM outbox_job WHERE state = 'dead'")).length > 0)
          throw new Error('A delivery failed');
        await setTimeout(200);
      }
    };

    const small = letterMaker(WAY, 100_000);
    for (let filed = 0; filed < BACKLOG; filed += 10)
      await Promise.all(Array.from({ length: 10 }, () => file(small())));
    let worker = await service.addReplica({ GPDOCS_ROLE: 'worker' });
    await allSent();
    const sends = mesh.calls.filter(({ operation }) => operation === 'send');
    const seconds = (sends.at(-1).at - sends[0].at) / 1000;
    console.table({
      'A backlog of 100 KB letters': {
        letters: mesh.inbox(GP).length,
        seconds: round(seconds),
        'a second': round(sends.length / seconds),
      },
    });

    if (process.platform !== 'linux') return console.log('Peak memory is read from /proc, so on Linux only.');
    await worker.stop();
    worker = await service.addReplica({ GPDOCS_ROLE: 'worker' });
    await file(small());
    await allSent();
    const { pid } = worker.process;
    writeFileSync(`/proc/${pid}/clear_refs`, '5');
    const before = memory(pid, 'VmRSS');
    await file(letterMaker(WAY, 50 * MB)());
    await allSent();
    const added = (memory(pid, 'VmHWM') - before) / MB;
    console.table({ 'A 50 MB letter': { 'added MB': round(added, 0), 'x letter': round(added / 50, 2) } });
  };
  await withService({ GPDOCS_ROLE: 'api', GPDOCS_CHECKS: FILE_CHECKS_OFF }, work).finally(() => mesh.stop());
}
