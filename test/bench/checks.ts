import { setTimeout } from 'node:timers/promises';
import { listOf, upload } from '../core/patients/helpers';
import { nhsNumber } from '../support/builders';
import { VERSIONS } from '../support/ways-in';
import { call, FILE_CHECKS_OFF, letterMaker, load, round, withService } from './measure';

const PATIENTS = 100_000;

/** What looking inside letters costs, and how long a large list takes to load. */
export async function run() {
  await withService({}, async (service) => {
    const replicas = { on: service.replica, off: await service.addReplica({ GPDOCS_CHECKS: FILE_CHECKS_OFF }) };
    const [practice, [way]] = [await service.practice(), VERSIONS];
    const headers = { authorization: `Bearer ${await practice.sender.token}`, 'content-type': 'application/fhir+json' };
    const letter = letterMaker(way, 100 * 1024);
    const totals = { on: [0, 0], off: [0, 0] };
    // The first two rounds only warm up.
    for (let turn = -1; turn <= 3; turn++) {
      for (const [name, { url }] of Object.entries(replicas)) {
        const { times, seconds } = await load(16, 4, () => call(url + way.path(practice), headers, letter()));
        if (turn > 0) totals[name] = [totals[name][0] + times.length, totals[name][1] + seconds];
      }
    }
    const [on, off] = [totals.on, totals.off].map(([letters, seconds]) => letters / seconds);
    console.log(
      `100 KB one-page letters: ${round(off, 0)} a second with the file checks off, and ${round(on, 0)} with them on (${round((100 * on) / off, 0)}%).`,
    );

    const csv = listOf(Array.from({ length: PATIENTS }, () => ({ nhsNumber: nhsNumber() })));
    for (const what of ['Loading', 'Replacing']) {
      const started = performance.now();
      let [reply, slowest] = [undefined, 0];
      void upload(practice, csv).then((answer) => (reply = answer));
      while (!reply) slowest = Math.max(slowest, (await call(await setTimeout(10, `${service.url}/health/live`))).ms);
      expect(reply.body.patients).toBe(PATIENTS);
      console.log(
        `${what} a list of ${PATIENTS} patients took ${round((performance.now() - started) / 1000)} s. The slowest liveness answer took ${round(slowest, 0)} ms.`,
      );
    }
  });
}
