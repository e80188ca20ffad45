import { setTimeout } from 'node:timers/promises';
import { gpTransaction } from '../support/builders';
import { Service } from '../support/service';
import { VERSIONS } from '../support/ways-in';
import { call, letterMaker, percentile, round, withService } from './measure';

const PRACTICES = 6000;
const PAGE = 50;
const SAMPLES = 300;
const NHS_NUMBER = '9999999999';
const FILLED = ['document', 'submission', 'document_token', 'repeat_key', 'stored_object'];

/**
 * Rows as wide and as many as real letters make, with random bytes where those are sealed: they are never opened.
 * One letter in ten goes to the practice under test, between its real first page and its real last one.
 */
async function fill(service: Service, ods: string, count: number) {
  // Building an index afterwards is far quicker than filling it, and gives the same depth.
  const indexes = await service.query(
    `SELECT indexname, indexdef FROM pg_indexes WHERE tablename = ANY($1) AND indexdef NOT LIKE 'CREATE UNIQUE%'`,
    [FILLED],
  );
  await service.query(`
    SET session_replication_role = replica; SET maintenance_work_mem = '512MB'; SET work_mem = '256MB';
    ${indexes.map(({ indexname }) => `DROP INDEX ${indexname};`).join('')}
    INSERT INTO practice SELECT 'F' || n, 'Filler', true, '[]' FROM generate_series(1, ${PRACTICES - 1}) n;
    CREATE TEMP TABLE sample AS SELECT *, (SELECT details FROM submission LIMIT 1) AS sealed FROM document
      ORDER BY position DESC LIMIT 1;
    CREATE TEMP TABLE filler AS
      SELECT n, (left(sample.id::text, 24) || lpad(to_hex(n), 12, '0'))::uuid AS id,
        CASE WHEN n % 10 = 0 THEN '${ods}' ELSE 'F' || (1 + n % ${PRACTICES - 1}) END AS practice
      FROM sample, generate_series(1, ${count}) n;
    INSERT INTO submission (id, received_at, sender, practice, channel, status, document_ids, details)
      SELECT f.id, received_at, sender, f.practice, 'gp-practice', 'stored', ARRAY[f.id], sealed FROM filler f, sample;
    INSERT INTO document (id, submission_id, practice, sender, position, received_at, updated_at, dated_at, decided_at,
        status, queue, for_action, details, history)
      SELECT f.id, f.id, f.practice, sender, position + n, received_at, updated_at, dated_at, now(),
        'accepted', queue, true, details, history FROM filler f, sample;
    INSERT INTO document_token SELECT id, decode(md5(n || '/' || k), 'hex'), decode(md5(k::text), 'hex')
      FROM filler, generate_series(1, (SELECT count(*) FROM document_token WHERE document_id = (SELECT id FROM sample))) k;
    INSERT INTO repeat_key SELECT decode(md5(n || '/' || k), 'hex'), decode(md5(n::text), 'hex'), id, id
      FROM filler, generate_series(1, 2) k ORDER BY 1;
    INSERT INTO stored_object SELECT id, id FROM filler;
    ${indexes.map(({ indexdef }) => `${indexdef};`).join('')}`);
  await service.query('VACUUM ANALYZE');
  await service.query('CHECKPOINT');
}

async function prepare(service: Service, count: number) {
  const practice = await service.practice();
  const page = async () => {
    for (let n = 0; n < PAGE; n++) await practice.submit(gpTransaction(n % 10 === 0 ? { nhsNumber: NHS_NUMBER } : {}));
  };
  await page();
  await fill(service, practice.ods, count - 2 * PAGE);
  const [{ position }] = await service.query('SELECT max(position) AS position FROM document');
  await page();

  const reader = { authorization: `Bearer ${await practice.system.token}` };
  const sender = { authorization: `Bearer ${await practice.sender.token}`, 'content-type': 'application/fhir+json' };
  const feed = `${service.url}${practice.documents}`;
  const patient = encodeURIComponent(`https://fhir.nhs.uk/Id/nhs-number|${NHS_NUMBER}`);
  const letter = letterMaker(VERSIONS[0], 100 * 1024);
  expect(await practice.items(`limit=${PAGE}&after=1.${position}`)).toHaveLength(PAGE);
  return {
    'first page of the feed': () => call(`${feed}?limit=${PAGE}`, reader),
    'last page of the feed': () => call(`${feed}?limit=${PAGE}&after=1.${position}`, reader),
    'search by NHS number': () =>
      call(`${service.url}/fhir/${practice.ods}/R4/DocumentReference?patient.identifier=${patient}`, reader),
    submission: () => call(feed, sender, letter()),
  };
}

async function longPolls(service: Service) {
  const practices = [];
  while (practices.length < 1000) practices.push(await service.practice());
  const tokens = await Promise.all(practices.map(({ system }) => system.token));
  const polls = practices.map(({ documents }, n) =>
    call(`${service.url}${documents}?wait=30`, { authorization: `Bearer ${tokens[n]}` }),
  );
  await setTimeout(16_000);
  const samples = [];
  for (; samples.length < 50; await setTimeout(70)) {
    const [row] = await service.query(
      `SELECT count(*)::int AS open, count(*) FILTER (WHERE state <> 'idle')::int AS busy
       FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()`,
    );
    samples.push(row);
  }
  await practices[0].submit(gpTransaction());
  const stored = performance.now();
  await polls[0];
  const woken = round(performance.now() - stored, 0);
  expect((await Promise.all(polls)).filter(({ status }) => status !== 200)).toEqual([]);
  const [open, busy] = ['open', 'busy'].map((name) =>
    percentile(
      samples.map((row) => row[name]),
      0.5,
    ),
  );
  console.log(
    `1,000 waiting long polls: a median of ${open} database connections open and ${busy} busy. One woke in ${woken} ms.`,
  );
}

/** Two services side by side, asked in turn. */
export async function run() {
  await withService({}, (small) =>
    withService({}, async (large) => {
      const sides = [await prepare(small, 10_000), await prepare(large, 1_000_000)];
      const table = {};
      for (const name of Object.keys(sides[0])) {
        const times = [[], []];
        for (let n = 0; n < SAMPLES; n++) {
          for (const [index, side] of sides.entries()) {
            const { status, ms } = await side[name]();
            expect(status).toBeLessThan(300);
            times[index].push(ms);
          }
        }
        const [few, many] = times.map((all) => percentile(all, 0.5));
        table[name] = { '10,000: ms': round(few), '1,000,000: ms': round(many), ratio: round(many / few, 2) };
      }
      console.log(`Median of ${SAMPLES}, over ${PRACTICES} practices`);
      console.table(table);
      await longPolls(large);
    }),
  );
}
