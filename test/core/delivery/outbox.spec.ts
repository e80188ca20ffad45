import { randomBytes, randomUUID } from 'node:crypto';
import { NestFactory } from '@nestjs/core';
import { Client } from 'pg';
import { eventually } from '../../support/eventually';
import { createDatabase, query } from '../../support/postgres';
import { startProxy } from '../../support/proxy';
import { AuditModule } from '../../../dist/libs/base/audit/src';
import {
  DeadLetters,
  DeliveryModule,
  EndpointDown,
  JobKind,
  Outbox,
  Undeliverable,
} from '../../../dist/libs/core/delivery/src';
import { Lanes } from '../../../dist/libs/core/delivery/src/lanes';
import { PlatformModule, Settings } from '../../../dist/libs/base/platform/src';
import { Database, DatabaseModule, Vault } from '../../../dist/libs/base/storage/src';

const WORK = new JobKind('work');
const OPERATOR = { client: 'operator' };
const LIVE_POOLS = `SELECT pid, objid FROM pg_locks JOIN pg_database ON pg_database.oid = database
  WHERE datname = current_database() AND locktype = 'advisory' AND mode = 'ShareLock'`;

describe('the outbox', () => {
  const behaviours = new Map();
  const ticks = { count: 0, running: 0, most: 0 };
  const long = { runs: new Map(), until: undefined };
  let url, proxy, replicas, database, outbox, deadLetters;

  async function startReplica(keys) {
    const settings = Settings.load({
      DATABASE_URL: proxy.url,
      GPDOCS_KEYS: keys,
      GPDOCS_LOG_LEVEL: 'silent',
      GPDOCS_JOB_WORKERS: '4',
      GPDOCS_JOB_ATTEMPTS: '3',
      GPDOCS_JOB_RETRY_SECONDS: '0.02',
      GPDOCS_JOB_LEASE_SECONDS: '3',
      GPDOCS_BREAKER_SECONDS: '0.3',
    });
    const imports = [PlatformModule.register(settings), DatabaseModule, AuditModule, DeliveryModule];
    const providers = [{ provide: 'registrations', inject: [Outbox], useFactory: register }];
    const module = { module: class Replica {}, imports, providers };
    return NestFactory.createApplicationContext(module, { logger: false, abortOnError: false });
  }

  function register(outbox) {
    outbox.handle(WORK, { run: async ({ name }) => void (await behaviours.get(name)()) });
    outbox.every('tick', 0.05, async () => {
      ticks.most = Math.max(ticks.most, ++ticks.running);
      await new Promise((done) => setTimeout(done, 10));
      ticks.running--;
      if (++ticks.count === 2) throw new Error('A failed run must not end the series.');
    });
    outbox.every('long', 0.1, async () => {
      if (long.until) long.runs.set(outbox, (long.runs.get(outbox) ?? 0) + 1);
      await long.until;
    });
  }

  beforeAll(async () => {
    url = await createDatabase();
    proxy = await startProxy(url);
    const keys = `first:${randomBytes(32).toString('base64')}`;
    replicas = [await startReplica(keys), await startReplica(keys)];
    [database, outbox, deadLetters] = [Database, Outbox, DeadLetters].map((type) => replicas[0].get(type));
  });

  afterAll(async () => {
    await Promise.all(replicas.map((replica) => replica.close()));
    await proxy.stop();
  });

  async function add(behaviour = () => undefined, options = {}, after = () => undefined) {
    const [name, run] = [`Thistlewood-${randomUUID()}`, jest.fn(behaviour)];
    behaviours.set(name, run);
    await database.transaction((tx) => outbox.enqueue(tx, WORK, { name }, options).then(after));
    return run;
  }
  const throwing = (error) => () => Promise.reject(error);
  const called = (run, times = 1) => eventually(() => expect(run).toHaveBeenCalledTimes(times));
  const deadAt = (endpoint, count = 1) =>
    eventually(async () => {
      const found = (await deadLetters.list({ limit: 500 })).filter((letter) => letter.endpoint === endpoint);
      expect(found).toHaveLength(count);
      return found;
    });

  it('runs a job once its transaction commits, and never one that rolled back', async () => {
    await expect(add(undefined, { endpoint: 'undone' }, throwing(new Error('undo')))).rejects.toThrow('undo');
    await called(await add());
    expect(await query(url, `SELECT FROM outbox_job WHERE endpoint = 'undone'`)).toEqual([]);
  });

  it("goes on when graphile-worker's 32-bit sequence of task ids runs out", async () => {
    await query(url, `SELECT setval(pg_get_serial_sequence('graphile_worker._private_tasks', 'id'), 2147483647)`);
    await called(await add());
  });

  it('shows that each pool of workers is alive, so that no other takes its jobs early', async () => {
    await eventually(async () => expect(await query(url, LIVE_POOLS)).toHaveLength(4));
  });

  it('runs a periodic task on one replica at a time, and again after a failure', async () => {
    await eventually(() => expect(ticks.count).toBeGreaterThan(5));
    expect(ticks.most).toBe(1);
  });

  it('starts no second copy of a long periodic task on a replica, when an earlier release frees its lock', async () => {
    let finish;
    long.until = new Promise((resolve) => (finish = resolve));
    const free = `UPDATE graphile_worker._private_jobs SET locked_at = NULL, locked_by = NULL
      WHERE key = 'long' AND locked_at IS NOT NULL RETURNING pg_notify('jobs:insert', '{"count":4}')`;
    try {
      await eventually(() => expect(long.runs.size).toBe(1));
      for (let times = 0; times < 5; times++) {
        await query(url, free);
        await new Promise((done) => setTimeout(done, 100));
      }
      expect(Math.max(...long.runs.values())).toBe(1);
    } finally {
      long.until = void finish();
    }
  });

  it("makes a dead letter of a spent job, and keeps the payload and the error's words out of the database", async () => {
    const run = await add(throwing(new Error('No patient Thistlewood')), { endpoint: 'spent' });
    const [letter] = await deadAt('spent');
    expect(run).toHaveBeenCalledTimes(3);
    expect(letter).toMatchObject({ kind: 'work', attempts: 3, reason: expect.stringContaining('unexpected') });
    const rows = await query(
      url,
      `SELECT job::text || encode(payload, 'escape') AS text FROM outbox_job job
       UNION ALL SELECT job::text FROM graphile_worker._private_jobs job`,
    );
    expect(JSON.stringify(rows)).not.toContain('Thistlewood');

    run.mockImplementation(() => undefined);
    await deadLetters.retry(OPERATOR, letter.id);
    await called(run, 4);
    await expect(deadLetters.retry(OPERATOR, letter.id)).rejects.toMatchObject({ status: 404 });
  });

  it('holds a line behind its dead letter until that is discarded', async () => {
    const order = [];
    const options = { endpoint: 'lined', line: 'one' };
    const first = await add(throwing(new Undeliverable('Refused.')), options);
    for (const number of [1, 2, 3]) await add(() => order.push(number), options);
    const [letter] = await deadAt('lined');
    await called(await add(undefined, { endpoint: 'lined', line: 'another' }));
    expect([first.mock.calls.length, order]).toEqual([1, []]);
    await deadLetters.discard(OPERATOR, letter.id);
    await eventually(() => expect(order).toEqual([1, 2, 3]));
  });

  it('serves other endpoints while one hangs with more jobs than there are workers', async () => {
    let release;
    const hang = new Promise((resolve) => (release = resolve));
    const hung = await Promise.all(Array.from({ length: 12 }, () => add(() => hang, { endpoint: 'hung' })));
    await called(await add(undefined, { endpoint: 'healthy' }));
    release();
    for (const run of hung) await called(run);
  });

  it('spares a dead endpoint, counts only the calls made, and still ends in dead letters', async () => {
    const down = throwing(new EndpointDown('Down.'));
    const runs = await Promise.all(Array.from({ length: 20 }, () => add(down, { endpoint: 'dead' })));
    const letters = await deadAt('dead', 20);
    const calls = runs.reduce((sum, run) => sum + run.mock.calls.length, 0);
    expect(calls).toBeLessThan(60);
    expect(letters.reduce((sum, { attempts }) => sum + attempts, 0)).toBe(calls);
    expect(letters.some(({ reason }) => reason.includes('circuit breaker'))).toBe(true);
  });

  it('tries again a job of a kind or a payload version that only a later release knows', async () => {
    const later = (kind, endpoint, change = () => undefined) =>
      database.transaction((tx) => outbox.enqueue(tx, kind, {}, { endpoint }).then(() => change(tx)));
    await later(new JobKind('unheard-of'), 'new-kind');
    await later(WORK, 'new-version', async (tx) => {
      const [{ id }] = await tx.rows(`SELECT id FROM outbox_job WHERE endpoint = 'new-version'`);
      const sealed = replicas[0].get(Vault).seal(`job/${id}/work`, {}, 2);
      await tx.rows('UPDATE outbox_job SET payload = $2 WHERE id = $1', [id, sealed]);
    });
    expect(await deadAt('new-kind')).toMatchObject([{ attempts: 3, reason: expect.stringContaining('no handler') }]);
    expect(await deadAt('new-version')).toMatchObject([{ attempts: 3, reason: expect.stringContaining('shape') }]);
  });

  it('starts its workers again after they have failed to write several results', async () => {
    // Every worker of both replicas is busy, so each pool is still ending when its later writes fail.
    const finishes = [];
    for (let count = 0; count < 8; count++) {
      await called(await add(() => new Promise((finish) => finishes.push(finish)), { endpoint: `busy-${count}` }));
    }
    await query(
      url,
      `CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''No''; END';
       CREATE TRIGGER fail BEFORE DELETE ON graphile_worker._private_jobs
         FOR EACH ROW WHEN (OLD.key IS DISTINCT FROM 'tick') EXECUTE FUNCTION fail()`,
    );
    for (const finish of finishes) await new Promise((done) => setTimeout(done, 100, finish()));
    await query(url, 'DROP FUNCTION fail CASCADE');
    await called(await add());
    // The pools that ended have left no lock behind.
    await eventually(async () => expect(await query(url, LIVE_POOLS)).toHaveLength(4));
  });

  it('leaves a job that outlasts its lease with the worker that is running it', async () => {
    const run = await add(() => new Promise((done) => setTimeout(done, 4500)), { endpoint: 'slow' });
    await eventually(async () =>
      expect(await query(url, `SELECT FROM outbox_job WHERE endpoint = 'slow'`)).toEqual([]),
    );
    expect(run).toHaveBeenCalledTimes(1);
  });

  it('frees the job of a silent pool that keeps its connection, but not while its lock is renewed', async () => {
    const silent = new Client(url);
    await silent.connect();
    await silent.query(`SELECT pg_advisory_lock_shared(40, hashtext('silent'))`);
    // As release 3188ee7 renews a lock.
    const lock = `UPDATE graphile_worker._private_jobs SET locked_by = 'silent', locked_at = now()
      WHERE flags ? 'silent'`;
    const [name, run] = [randomUUID(), jest.fn()];
    behaviours.set(name, run);
    await database.transaction((tx) =>
      outbox.enqueue(tx, WORK, { name }, { endpoint: 'silent' }).then(() => tx.rows(lock)),
    );
    for (let count = 0; count < 9; count++)
      await silent.query(lock).then(() => new Promise((done) => setTimeout(done, 500)));
    expect(run).not.toHaveBeenCalled();
    await called(run).finally(() => silent.end());
  });

  it('goes on unaided after losing the database in the middle of a job', async () => {
    let cut;
    const wasCut = new Promise((resolve) => (cut = resolve));
    const run = await add(() => wasCut);
    await called(run);
    proxy.refuse();
    cut();
    const { connections } = proxy;
    await eventually(() => expect(proxy.connections).toBeGreaterThan(connections + 20));
    proxy.recover();
    const { count } = ticks;
    await called(await add());
    await eventually(() => expect(ticks.count).toBeGreaterThan(count + 1));
    await eventually(async () => expect(await query(url, `SELECT FROM outbox_job WHERE state <> 'dead'`)).toEqual([]));
  });

  it('lets go, after a minute, of connections to a server that has stopped taking writes', async () => {
    const name = new URL(url).pathname.slice(1);
    const readOnly = (state) =>
      query(url, `BEGIN READ WRITE; ALTER DATABASE "${name}" SET default_transaction_read_only = ${state}; COMMIT`);
    const ours = `FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'gpdocs jobs'`;
    const timers = jest.spyOn(globalThis, 'setTimeout');
    await readOnly('on');
    const old = (await query(url, `SELECT pid, pg_terminate_backend(pid) ${ours}`)).map(({ pid }) => pid);
    const fresh = () => query(url, `SELECT ${ours} AND pid <> ALL($1)`, [old]);
    // With every worker woken, each replica fills its pool of connections.
    await eventually(async () => {
      await query(url, `NOTIFY "jobs:insert", '{"count":4}'`);
      expect(await fresh()).toHaveLength(8);
    });
    await readOnly('off');
    const minutes = timers.mock.calls.filter(([, ms]) => ms === 60_000);
    timers.mockRestore();
    for (const [elapse] of minutes) elapse();
    await called(await add());
  });

  it('shows that a pool is alive until its last job is done', async () => {
    let finish;
    await called(await add(() => new Promise((resolve) => (finish = resolve))));
    await eventually(async () => expect(await query(url, LIVE_POOLS)).toHaveLength(4));
    const listeners = (await query(url, LIVE_POOLS)).map(({ pid }) => pid);
    const closed = Promise.all(replicas.splice(0).map((replica) => replica.close()));
    await eventually(async () => {
      const live = await query(url, LIVE_POOLS);
      expect(live.map(({ pid }) => listeners.includes(pid))).toEqual([false]);
    }).finally(finish);
    await closed;
    await eventually(async () => expect(await query(url, LIVE_POOLS)).toEqual([]));
  });
});

describe('sixteen workers', () => {
  let lanes;
  beforeEach(() => (lanes = new Lanes({ env: { GPDOCS_JOB_WORKERS: 16, GPDOCS_BREAKER_SECONDS: 5 } })));

  function laneTo(url, tokenUrl = undefined) {
    const lane = lanes.named(randomUUID());
    lane.leadTo(url && { url, oauth: tokenUrl && { tokenUrl } });
    return lane;
  }
  const twenty = (make) => Array.from({ length: 20 }, (_, index) => make(index));
  /** Starts a call that never ends in each lane that has room, and counts them. */
  const hang = (some) =>
    some.filter((lane) => !lanes.isFull(lane) && lanes.run(lane, () => new Promise(() => {}))).length;

  it('leave room beside a host that hangs, and for work that calls no host when several do', () => {
    expect(hang(twenty((n) => laneTo(`https://gp${n}.example`, 'https://tokens.example')))).toBe(8);
    expect(hang(twenty((n) => laneTo(`https://other.example/${n}`)))).toBe(4);
    expect(hang(Array(20).fill(laneTo(undefined)))).toBe(4);
  });

  it("leave room on a host for a practice whose neighbours' paths are failing", async () => {
    const failing = twenty((n) => laneTo(`https://shared.example/${n}`));
    await Promise.allSettled(failing.map((lane) => lanes.run(lane, () => Promise.reject(new EndpointDown('Down.')))));
    expect(hang([failing[0], failing[0]])).toBe(1);
    expect(hang(failing)).toBe(3);
    expect(hang(Array(20).fill(laneTo('https://shared.example/healthy')))).toBe(4);
  });
});
