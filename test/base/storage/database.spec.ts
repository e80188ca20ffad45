import { Database, entity, prepared } from '@gpdocs/storage';
import { createDatabase, query } from '../../support/postgres';

const ADD = prepared('INSERT INTO note VALUES ($1)');
const COUNT = prepared('SELECT count(*)::int AS count FROM note');
const NoteEntity = entity<{ id: number }>('note', { id: 'integer' });
let url, database: Database;

beforeAll(async () => {
  url = await createDatabase();
  await query(url, 'CREATE TABLE note (id integer PRIMARY KEY)');
  // One connection, so that each test meets what the last one left on it.
  database = await Database.connect(url, 1);
});
afterEach(() => query(url, 'TRUNCATE note'));
afterAll(() => database.close());

const notes = () => query(url, 'SELECT id FROM note ORDER BY id');

it('gives each statement that travels with others its own rows', async () => {
  const at = new Date();
  const answers = await database.transaction((tx) => {
    tx.send('SELECT generate_series(1, 3)');
    tx.send(ADD, [1]);
    return Promise.all([
      tx.rows('SELECT $1::bytea[] AS list, $2::timestamptz AS at, $3::text AS absent', [[Buffer.of(0)], at, undefined]),
      tx.rows('DELETE FROM note WHERE id = 2'),
      tx.rows('SELECT FROM note'),
      tx.rows(COUNT),
    ]);
  });
  expect(answers).toEqual([[{ list: [Buffer.of(0)], at, absent: null }], [], [{}], [{ count: 1 }]]);
});

it('commits nothing after a failure that nobody waited for, and names that failure', async () => {
  const skipped = prepared('INSERT INTO note VALUES (3)');
  const failing = database.transaction(async (tx) => {
    tx.send(ADD, [1]);
    tx.send(ADD, [1]);
    tx.send(skipped);
  });
  await expect(failing).rejects.toMatchObject({ code: '23505' });
  expect(await notes()).toEqual([]);

  await database.transaction((tx) => Promise.all([tx.rows(ADD, [1]), tx.rows(skipped)]));
  expect(await notes()).toEqual([{ id: 1 }, { id: 3 }]);
});

it('sends nothing more for work that outlives its transaction', async () => {
  let leftOver;
  const failing = database.transaction(async (tx) => {
    await tx.rows(ADD, [1]);
    tx.send(ADD, [2]);
    leftOver = tx;
    throw new Error('Refused');
  });
  await expect(failing).rejects.toThrow('Refused');
  await expect(leftOver.rows(ADD, [3])).rejects.toThrow('rolled back');
  expect(await notes()).toEqual([]);
});

it("keeps an entity's writes within the transaction", async () => {
  const failing = database.transaction(async (tx) => {
    await tx.manager.insert(NoteEntity, { id: 1 });
    throw new Error('Refused');
  });
  await expect(failing).rejects.toThrow('Refused');
  expect(await notes()).toEqual([]);
});

it('runs the work again on another connection when its own is ended', async () => {
  let attempts = 0;
  await database.transaction(async (tx) => {
    tx.send(ADD, [++attempts]);
    if (attempts === 1) tx.send('SELECT pg_terminate_backend(pg_backend_pid())');
  });
  expect(await notes()).toEqual([{ id: 2 }]);
  expect(await database.rows('SHOW statement_timeout')).toEqual([{ statement_timeout: '15s' }]);
});

describe('a commit', () => {
  const SHOW = `SELECT current_setting('synchronous_commit') AS mode`;

  it.each([
    ['off', 'on'],
    ['local', 'local'],
    ['remote_apply', 'remote_apply'],
  ])("under the server's synchronous_commit = %s is made with %s", async (usual, mode) => {
    const own = await createDatabase();
    await query(own, `ALTER DATABASE ${new URL(own).pathname.slice(1)} SET synchronous_commit = ${usual}`);
    const opened = await Database.connect(own, 1);
    const seen = [await opened.rows(SHOW), await opened.transaction((tx) => tx.rows(SHOW))];
    await opened.close();
    expect(seen).toEqual([[{ mode }], [{ mode }]]);
  });

  it('is durable even if that is turned off under an open connection', async () => {
    await query(
      url,
      `CREATE TABLE committed (mode text);
       CREATE FUNCTION note_mode() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO committed ${SHOW}; RETURN NULL; END $$;
       CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON note INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note_mode()`,
    );
    await database.rows('SET synchronous_commit = off');
    await database.transaction((tx) => tx.rows(ADD, [1]));
    expect(await query(url, 'SELECT mode FROM committed')).toEqual([{ mode: 'on' }]);
  });
});
