import { randomBytes } from 'node:crypto';
import { Client } from 'pg';
import { find, sendDocument } from '../../support/builders';
import { runCli } from '../../support/cli';
import { eventually } from '../../support/eventually';
import { acknowledged, asXml, FakeMesh, responsesTo } from '../../support/mesh';
import { nothingOwed } from '../../support/outbox';
import { query } from '../../support/postgres';
import { useService } from '../../support/service';

let mesh, practice;

/** All of this runs under a role that can change no schema. */
const service = useService(async (usual) => {
  const role = `service_${randomBytes(6).toString('hex')}`;
  expect((await runCli(['migrate'], usual)).code).toBe(0);
  await query(
    usual.DATABASE_URL,
    `CREATE ROLE ${role} LOGIN PASSWORD 'service';
     GRANT USAGE ON SCHEMA public, graphile_worker TO ${role};
     GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public, graphile_worker TO ${role}`,
  );
  mesh = await FakeMesh.start();
  return {
    DATABASE_URL: Object.assign(new URL(usual.DATABASE_URL), { username: role, password: 'service' }).href,
    GPDOCS_MIGRATE_ON_START: 'false',
    GPDOCS_MESH_CONFIG: mesh.writeConfig(usual.GPDOCS_DATA_DIR),
    // A killed replica's work is taken up without waiting for this.
    GPDOCS_JOB_LEASE_SECONDS: '3600',
  };
});
beforeAll(async () => (practice = await service.practice({}, 'Y99901')));
// A test that fails with its replica dead would leave the rest to time out.
beforeEach(async () => service.replica.running || service.restart());
afterAll(() => mesh.stop());

function put() {
  const message = sendDocument({ title: randomBytes(8).toString('hex') });
  const { title } = find(message, 'Composition');
  const documents = async () => (await practice.items()).filter((document) => document.title === title);
  return { meshId: mesh.put({ body: asXml(message) }), messageId: find(message, 'MessageHeader').id, documents };
}

/** One document, and responses that differ in nothing however often they were sent. */
async function expectOnce({ meshId, messageId, documents }) {
  await acknowledged(mesh, meshId);
  const [document, ...others] = await documents();
  expect(others).toEqual([]);
  await practice.accept(document.id);
  await nothingOwed(service, document.submissionId);
  const { length } = mesh.inbox(FakeMesh.HOSPITAL).filter(({ body }) => body.includes(messageId));
  const responses = await responsesTo(mesh, messageId, length);
  const distinct = new Map(responses.map(({ text, localId, code }) => [text + localId, code]));
  expect([[...distinct.values()], responses.at(-1).code]).toEqual([['20013', '30001'], '30001']);
  return responses;
}

it('loses nothing when killed between download and commit', async () => {
  const pause = mesh.pause('download');
  const letter = put();
  const blocker = new Client(service.databaseUrl);
  await blocker.connect();
  try {
    // An uncommitted row with its key holds up this message's commit, and no other work.
    await blocker.query('BEGIN');
    const { rows } = await blocker.query(
      `INSERT INTO mesh_message (id, mailbox, message_id) VALUES (gen_random_uuid(), $1, $2)
       RETURNING pg_backend_pid() AS pid`,
      [FakeMesh.PRACTICE, letter.meshId],
    );
    pause.release();
    const blocked = 'SELECT FROM pg_stat_activity WHERE $1 = ANY(pg_blocking_pids(pid))';
    await eventually(async () => expect(await service.query(blocked, [rows[0].pid])).toHaveLength(1));
    await service.replica.stop('SIGKILL');
  } finally {
    await blocker.end();
  }
  expect([mesh.message(letter.meshId).status, await service.query('SELECT FROM submission')]).toEqual(['accepted', []]);
  expect(await service.query('SELECT begun FROM mesh_filing')).toEqual([{ begun: 1 }]);
  await service.restart();
  expect(await expectOnce(letter)).toHaveLength(2);
});

it('files nothing twice when killed between commit and acknowledgement', async () => {
  const pause = mesh.pause('acknowledge');
  const letter = put();
  await pause.reached;
  expect(await letter.documents()).toHaveLength(1);
  await service.replica.stop('SIGKILL');
  pause.drop();
  await service.restart();
  await expectOnce(letter);
});

it('sends a response again under the same ids when killed in mid-delivery', async () => {
  const pause = mesh.pause('send', 'after');
  const letter = put();
  await pause.reached;
  await service.replica.stop('SIGKILL');
  pause.drop();
  await service.restart({ GPDOCS_JOB_LEASE_SECONDS: '2' });
  expect((await expectOnce(letter)).map(({ code }) => code)).toEqual(['20013', '20013', '30001']);
});

it('goes on unaided when PostgreSQL drops every connection and takes no new ones for a while', async () => {
  const pause = mesh.pause('send');
  const letter = put();
  await pause.reached;
  const { username: role } = new URL(service.env.DATABASE_URL);
  await service.query(`ALTER ROLE ${role} CONNECTION LIMIT 0`);
  await service.query('SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = $1', [role]);
  pause.release();
  await eventually(() => expect(service.replica.output).toContain('job leases could not be renewed'));
  await service.query(`ALTER ROLE ${role} CONNECTION LIMIT -1`);
  await expectOnce(letter);
  await acknowledged(mesh, put().meshId);
  await eventually(async () => expect(await service.query('SELECT FROM outbox_job')).toEqual([]));
});

it('finishes a delivery before it stops, and neither polls nor delivers in the api role', async () => {
  const pause = mesh.pause('send');
  put();
  await pause.reached;
  const stopped = service.replica.stop();
  await eventually(() => expect(service.replica.output).toContain('stopping'));
  pause.release();
  expect([await stopped, await service.query('SELECT FROM outbox_job')]).toEqual([0, []]);

  const { length } = mesh.calls;
  await service.restart({ GPDOCS_ROLE: 'api' });
  const document = (await practice.items()).at(-1);
  await practice.accept(document.id);
  expect(await service.replica.stop()).toBe(0);
  expect([mesh.calls.length, await service.query('SELECT attempts FROM outbox_job')]).toEqual([
    length,
    [{ attempts: 0 }],
  ]);
});
