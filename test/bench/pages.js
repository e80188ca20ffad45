// Times the queries behind the pages on ten thousand letters and on a million, in a PostgreSQL of its own.
const { mkdtemp, rm } = require('node:fs/promises');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { Client } = require('pg');
const { Activity, Tracking, Worklist } = require('../../dist/libs/core/inbox/src');
const { Database, migrate, openLocalDatabase } = require('../../dist/libs/base/storage/src');

// Over 56 days, 5,000 practices and 200 senders. Y0 has left 100,000 letters waiting, and S0 sent half of all.
const seed = (letters) => `
  SET session_replication_role = replica;
  INSERT INTO practice (ods, name, active, routes) SELECT 'Y' || n, 'Surgery', true, '[]' FROM generate_series(0, 5000) n;
  CREATE TEMPORARY VIEW letter AS
    SELECT n, lpad(to_hex(n), 32, '0')::uuid AS id, now() - (1000000 - n) * interval '4.8 seconds' AS at,
      'Y' || CASE WHEN n % 10 = 0 THEN 0 ELSE 1 + n / 10 % 5000 END AS ods,
      'S' || CASE WHEN n % 2 = 1 THEN 0 WHEN n < 800000 THEN 1 + n / 2 % 199 ELSE 1 + n / 2 % 150 END AS client,
      CASE WHEN n % 10 = 0 OR n > 970000 THEN 'new' WHEN n % 50000 = 1 THEN 'rejected' ELSE 'accepted' END AS status
    FROM generate_series(1000001 - ${letters}, 1000000) n;
  INSERT INTO submission (id, received_at, sender, practice, channel, status, document_ids, details)
    SELECT id, at, client, ods, 'gp-practice', 'stored', ARRAY[id], '' FROM letter;
  INSERT INTO document (id, submission_id, practice, sender, position, received_at, updated_at, dated_at, decided_at,
      status, queue, for_action, details, history)
    SELECT id, id, ods, client, n, at, at, at, CASE WHEN status <> 'new' THEN at END,
      status, CASE WHEN n > 999900 THEN 'emergency' ELSE 'general' END, true, '', '' FROM letter`;

// Y0's letters have 2,000 family names, and the commonest has 6% of them, which fills a page at either size.
const TOKENS = `
  INSERT INTO document_token SELECT id, convert_to(practice || code, 'utf8'), '' FROM document, LATERAL (VALUES
    ('family' || CASE WHEN position % 160 = 0 THEN 'COMMON' ELSE 'N' || position / 10 % 2000 END),
    ('born' || position / 10 % 20000), ('from' || sender), (CASE WHEN position % 30 = 0 THEN 'flagunverified' END)
  ) AS token (code) WHERE code IS NOT NULL`;

const daysAgo = (days) => new Date(Date.now() - days * 86_400_000);

async function time(name, query) {
  const times = [];
  for (let run = 0; run < 5; run++) {
    const start = performance.now();
    await query();
    times.push(performance.now() - start);
  }
  console.log(
    `${name.padEnd(44)} ${times
      .sort((a, b) => a - b)[2]
      .toFixed(1)
      .padStart(6)} ms`,
  );
}

async function measure(database) {
  // The rows hold nothing sealed, so they are fetched but not opened, and nothing is audited.
  const rowsOf = (table) => ({
    findAll: () => [],
    select: (sql, clause, values) =>
      sql.rows(`SELECT *, '{}'::uuid[] AS "documentIds" FROM ${table} ${clause}`, values),
  });
  const hashAll = (ods, tokens) => ({
    codes: tokens.map(({ name, code }) => Buffer.from(ods + name + code)),
    systems: tokens.map(() => Buffer.alloc(0)),
  });
  const audit = { record() {} };
  const activity = new Activity(database);
  const worklist = new Worklist(database, rowsOf('document'), { hashAll }, audit);
  const tracking = new Tracking(database, rowsOf('submission'), rowsOf('document'), undefined, undefined, audit);
  const page = (filter) => () => worklist.page({}, 'Y0', { list: 'waiting', ...filter }, { limit: 50 });
  const sent = (documentStatus) => () =>
    tracking.list({ client: 'S0' }, { order: 'newest', limit: 51, documentStatus });

  await time('Inbox: a page', page({}));
  await time('Inbox: a page of a nearly empty queue', page({ queue: 'emergency' }));
  await time('Inbox: recalled letters to check', page({ list: 'to-check' }));
  await time('Inbox: counts', () => worklist.queues('Y0', daysAgo(3)));
  const search = (sought) => page({ list: 'all', ...sought });
  await time('Search: a common name', search({ family: 'Common' }));
  await time('Search: a name and a birth date', search({ family: 'N1999', birthDate: '19999' }));
  await time('Search: a sender', search({ from: 'S1' }));
  await time('Search: a flag', search({ flag: 'unverified' }));
  await time('Search: a day', search({ receivedFrom: daysAgo(0.5), receivedBefore: daysAgo(0.1) }));
  await time('Sender: a page', sent());
  await time('Sender: its 20 rejected letters', sent(['rejected']));
  await time('Operator: ageing practices', () => activity.ageingPractices(daysAgo(3), 20));
  await time('Operator: quiet senders', () => activity.quietSenders());
  await time('Operator: daily volume', () => activity.dailyVolume(28));
  await time('Metrics: the oldest waiting letter', () => activity.oldestWaiting());
}

async function main(letters) {
  console.log(`\n${letters} letters`);
  const directory = await mkdtemp(join(tmpdir(), 'gpdocs-bench-'));
  const server = await openLocalDatabase(directory);
  try {
    await migrate(server.url);
    const client = new Client(server.url);
    await client.connect();
    for (const sql of [seed(letters), TOKENS, 'VACUUM ANALYZE']) await client.query(sql);
    await client.end();
    const database = await Database.connect(server.url, 2);
    await measure(database).finally(() => database.close());
  } finally {
    await server.close();
    await rm(directory, { recursive: true, force: true });
  }
}

void main(10_000).then(() => main(1_000_000));
