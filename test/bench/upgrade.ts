import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Books } from '../faults/books';
import { readBack } from '../faults/collector';
import { mailboxOf, ODS } from '../faults/estate';
import { GP_SYSTEM, Recipients } from '../faults/recipients';
import { follow, type Tally } from '../faults/replicas';
import { judgeFeeds, judgeMessages } from '../faults/verdict';
import { eventually } from '../support/eventually';
import { FakeMesh } from '../support/mesh';
import { startReceiver } from '../support/receiver';
import type { Service } from '../support/service';
import { BASELINE, percentile, round, withService } from './measure';
import { fill } from './upgrade-fill';
import { PRACTICES, startLoad } from './upgrade-load';

const DOCUMENTS = Number(process.env.GPDOCS_BENCH_LETTERS ?? 1_000_000);
const REAL_LETTERS = Math.min(3000, DOCUMENTS / 100);
const PACE_MS = 400;

const since = (began: number) => round((Date.now() - began) / 1000);

/** A rolling update from the baseline to this checkout, with no setting changed until its last step. */
async function upgrade(service: Service, parts) {
  const books = new Books();
  const recipients = new Recipients(parts, books);
  const [oldLog, newLog]: Tally[] = [{}, {}];
  const replicas = [follow(service.replica, oldLog)];
  await service.practice({}, ODS.polling);
  await service.practice({ forward: parts.surgery.endpoint }, ODS.forwarding);
  await service.admin.put('/api/v1/admin/senders/hospital', { name: 'Hospital', responses: parts.hospital.endpoint });
  const load = startLoad(service, replicas, parts, books);
  const count = async (where: string) =>
    (await service.query(`SELECT count(*)::int FROM document WHERE ${where}`))[0].count;
  const settled = () =>
    eventually(async () => {
      await setTimeout(500);
      expect(books.readBack).toBe(books.acknowledged);
      expect(await service.query('SELECT kind, state, last_error FROM outbox_job LIMIT 5')).toEqual([]);
    }, 300_000).catch((error) => books.problem('The service did not finish what it owes', error));

  await load.send(() => books.letters.size < REAL_LETTERS, 0);
  await settled();
  const filler = DOCUMENTS - books.letters.size;
  console.log(`The old release has stored ${books.acknowledged} letters. Adding ${filler} documents of filler.`);
  await fill(service, filler);
  const [{ size }] = await service.query('SELECT pg_size_pretty(pg_database_size(current_database())) AS size');
  console.log(`The database holds ${await count('true')} documents in ${size}.`);

  const steps = [];
  const step = async (name: string, work: () => Promise<unknown>) => {
    const [began, times] = [Date.now(), load.timeAfresh()];
    await work();
    steps.push({ name, seconds: since(began), times });
    console.log(`${name}: ${since(began)} s, ${Object.keys(books.problems).length} kinds of problem so far`);
  };
  const add = async (settings = {}) =>
    replicas.push(follow(await service.addReplica({ GPDOCS_MIGRATE_ON_START: 'false', ...settings }), newLog));
  const retire = async () => expect(await replicas.shift().stop()).toBe(0);

  let sending = true;
  let indexingBegan;
  const senders = load.send(() => sending, PACE_MS);
  await step('The old replica alone', () => setTimeout(20_000));
  await step('gpdocs migrate', async () => expect(await service.cli(['migrate'])).toMatchObject({ code: 0 }));
  await step('Old and new side by side', async () => {
    await add();
    indexingBegan = Date.now();
    await setTimeout(90_000);
  });
  await step('The new replica alone', () => retire().then(() => setTimeout(20_000)));
  await step('A second roll, to version 2 objects', async () => {
    await add({ GPDOCS_OBJECT_VERSION: '2' });
    await setTimeout(10_000);
    await retire();
    await setTimeout(10_000);
  });
  sending = false;
  await senders;
  load.timeAfresh();
  await settled();
  const row = ({ seconds, times }) => ({
    seconds,
    requests: times.length,
    'median ms': round(percentile(times, 0.5), 0),
    'p99 ms': round(percentile(times, 0.99), 0),
    'slowest ms': round(percentile(times, 1), 0),
  });
  console.table(Object.fromEntries(steps.map((one) => [one.name, row(one)])));

  // Each was read back as it came. Now the last replica reads them all again, whichever release wrote them.
  recipients.read();
  await judgeFeeds(load.call, PRACTICES, books, (_, entry) => judgeMessages(recipients, entry, books));
  for (const entry of books.letters.values()) await readBack(load.call, entry.ods, entry.documentId, entry, books);
  const audit = await service.cli(['audit', 'verify']);
  books.closed = true;
  await load.collecting;
  console.log({ letters: books.acknowledged, audit: audit.stdout.trim(), events: books.events, oldLog, newLog });
  if (Object.keys(books.problems).length > 0) console.log(JSON.stringify(books.problems, undefined, 1));
  expect(Object.keys(books.problems)).toEqual([]);
  expect(audit.code).toBe(0);
  expect(await count('true')).toBe(filler + books.acknowledged);

  for (let left = await count('NOT findable'), stuck = 0; left > 0;) {
    console.log(`${since(indexingBegan)} s: ${left} documents are still to be indexed by name.`);
    await setTimeout(30_000);
    const before = left;
    left = await count('NOT findable');
    // The task looks for more every five minutes.
    stuck = left < before ? 0 : stuck + 1;
    expect(stuck).toBeLessThan(12);
  }
  console.log(`Nothing was lost, and every document was indexed by name within ${since(indexingBegan)} s.`);
}

export async function run() {
  if (!BASELINE) throw new Error('Name a built checkout of release 3188ee7 in GPDOCS_BENCH_BASELINE.');
  const ours = Object.fromEntries(PRACTICES.map((ods) => [mailboxOf(ods), [ods]]));
  const mailboxes = [...Object.keys(ours), FakeMesh.HOSPITAL, GP_SYSTEM].map((id) => ({ id }));
  const [mesh, hospital, surgery] = await Promise.all([
    FakeMesh.start({ mailboxes }),
    startReceiver(),
    startReceiver(),
  ]);
  const folder = await mkdtemp(join(tmpdir(), 'gpdocs-upgrade-'));
  const settings = { GPDOCS_MESH_CONFIG: mesh.writeConfig(folder, ours, { pollSeconds: 1 }) };
  try {
    await withService(settings, (service) => upgrade(service, { mesh, hospital, surgery }), BASELINE);
  } finally {
    await Promise.all([mesh.stop(), hospital.stop(), surgery.stop(), rm(folder, { recursive: true })]);
  }
}
