import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Client as Postgres } from 'pg';
import { migrate } from '@gpdocs/storage';
import { gpTransaction } from '../../support/builders';
import { runCli } from '../../support/cli';
import { Client, errorsOf } from '../../support/client';
import { eventually } from '../../support/eventually';
import { scrape } from '../../support/metrics';
import { createDatabase, query } from '../../support/postgres';
import { Replica, useService } from '../../support/service';

const service = useService({ GPDOCS_ROLE: 'api' });

/** Why a replica is not ready, for each part that is down. */
async function faults({ url }: { url: string }) {
  const response = await fetch(`${url}/health/ready`);
  const { error } = await response.json();
  expect(response.status).toBe(Object.keys(error).length > 0 ? 503 : 200);
  return Object.fromEntries(Object.entries<{ message: string }>(error).map(([name, { message }]) => [name, message]));
}

const isReady = (replica) => eventually(async () => expect(await faults(replica)).toEqual({}));

describe('a replica is not ready, and says why,', () => {
  it('until the issuer has given its keys, after which an outage is ridden out', async () => {
    const { metadata, issuer } = service.provider;
    metadata.issuer = `${issuer}/v2.0`;
    expect(await faults(service)).toEqual({
      identityProvider: expect.stringContaining(`calls itself "${issuer}/v2.0"`),
    });
    expect((await scrape(service)).value('gpdocs_dependency_up', { dependency: 'identityProvider' })).toBe(0);
    expect(service.replica.output).toContain('GPDOCS_OIDC_ISSUER must be exactly that');
    metadata.issuer = issuer;
    await isReady(service);
    service.provider.outage = 'fail';
    expect(await faults(service)).toEqual({});
    service.provider.outage = undefined;
  });

  it('while the bucket refuses writes, from the start or later', async () => {
    const practice = await service.practice();
    service.s3.policy.refuses = ({ method }) => method === 'PUT';
    const fresh = await service.addReplica();
    const refusing = { objectStore: 'The bucket in GPDOCS_S3_BUCKET refuses writes (AccessDenied).' };
    expect(await faults(fresh)).toEqual(refusing);
    expect((await practice.submit(gpTransaction())).status).toBe(503);
    expect(await faults(service)).toEqual(refusing);

    service.s3.policy.refuses = () => false;
    await Promise.all([isReady(fresh), isReady(service)]);
    await fresh.stop();
    expect((await readdir(join(service.s3.directory, 'gpdocs'))).filter((name) => !name.startsWith('.'))).toEqual([]);
  });

  it('while the database is read-only', async () => {
    const name = new URL(service.databaseUrl).pathname.slice(1);
    const server = (sql: string) => query(process.env.TEST_POSTGRES_URL, sql);
    await server(`ALTER DATABASE ${name} SET default_transaction_read_only = on`);
    await server(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${name}'`);
    await eventually(async () =>
      expect(await faults(service)).toEqual({ database: 'The database is read-only (25006).' }),
    );
    expect((await scrape(service)).value('gpdocs_dependency_up', { dependency: 'database' })).toBe(0);
    await server(`ALTER DATABASE ${name} RESET default_transaction_read_only`);
    await isReady(service);
  });
});

describe('during a migration', () => {
  async function holding(url: string, sql: string) {
    const holder = new Postgres(url);
    await holder.connect();
    await holder.query(sql);
    return holder;
  }

  it.concurrent('a starting replica says what it waits for, is alive, and can be stopped', async () => {
    const holder = await holding(service.databaseUrl, `SELECT pg_advisory_lock(hashtext('gpdocs migrate'))`);
    const replicas = ['false', 'true'].map((GPDOCS_MIGRATE_ON_START) =>
      Replica.spawn({ ...service.env, GPDOCS_MIGRATE_ON_START }),
    );
    try {
      const [port] = await Promise.all(
        replicas.map((replica) =>
          eventually(() => replica.logs.filter(({ msg }) => msg === 'waiting to start')[0].port),
        ),
      );
      const url = `http://127.0.0.1:${port}`;
      expect((await fetch(`${url}/health/live`)).status).toBe(200);
      expect(await faults({ url })).toEqual({ process: expect.stringContaining('to finish a migration') });
      const reply = await new Client(() => url).get('/api/v1/submissions');
      expect([reply.status, reply.headers.get('retry-after'), errorsOf(reply).length]).toEqual([503, '5', 1]);
      expect(await replicas[1].stop()).toBe(0);
      await holder.end();
      await isReady({ url });
    } finally {
      await Promise.all([holder.end(), ...replicas.map((replica) => replica.stop('SIGKILL'))]);
    }
  });

  /** Migrates a new database, against a transaction that holds a name which the migration needs. */
  async function blocked() {
    const DATABASE_URL = await createDatabase();
    const holder = await holding(DATABASE_URL, 'BEGIN; CREATE TABLE practice ()');
    const waits = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
    const waiting = (count: number) =>
      eventually(async () => expect(await query(DATABASE_URL, waits)).toHaveLength(count));
    return { holder, waiting, result: runCli(['migrate'], { DATABASE_URL }) };
  }

  it.concurrent('it gives way when a lock is held, and goes on once that is free', async () => {
    const { holder, waiting, result } = await blocked();
    await waiting(1);
    await waiting(0);
    await holder.end();
    expect(await result).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^Applied/),
      stderr: expect.stringContaining('Waiting for a lock'),
    });
  });

  it.concurrent('it builds indexes while letters are written, and mends a build that was cut short', async () => {
    const DATABASE_URL = await createDatabase();
    await migrate(DATABASE_URL);
    await query(DATABASE_URL, `DROP INDEX document_by_arrival; DELETE FROM migrations WHERE name LIKE 'Indexes%'`);
    // A build cannot end before a transaction that is writing to its table.
    const holder = await holding(DATABASE_URL, 'BEGIN; DELETE FROM document');
    const cutShort = migrate(DATABASE_URL).catch((error) => error);
    const building = `SELECT pid FROM pg_stat_activity
      WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE 'CREATE INDEX%'`;
    await eventually(async () => expect(await query(DATABASE_URL, building)).toHaveLength(1));
    await query(DATABASE_URL, `SET lock_timeout = 500; DELETE FROM document`);
    await query(DATABASE_URL, `SELECT pg_cancel_backend(pid) FROM (${building}) AS build`);
    expect(await cutShort).toMatchObject({ code: '57014' });
    await holder.end();

    const valid = `SELECT indisvalid FROM pg_index WHERE indexrelid = 'document_by_arrival'::regclass`;
    expect(await query(DATABASE_URL, valid)).toEqual([{ indisvalid: false }]);
    expect(await migrate(DATABASE_URL)).toEqual([expect.stringMatching(/^Indexes/)]);
    expect(await query(DATABASE_URL, valid)).toEqual([{ indisvalid: true }]);
  });

  it.concurrent('it gives up on a lock that stays held', async () => {
    const { holder, result } = await blocked();
    expect(await result).toMatchObject({ code: 1, stderr: expect.stringContaining('reached its lock timeout') });
    await holder.end();
  });
});
