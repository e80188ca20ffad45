import { writeFile } from 'node:fs/promises';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { gpTransaction } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { scrape } from '../../support/metrics';
import { type Replica, useService } from '../../support/service';
import { head, rawClient } from './raw-client';

const service = useService({ GPDOCS_RATE_LIMIT: '0' });
const logged = (replica: Replica, msg: string) => replica.logs.find((line) => line.msg === msg);

/** A request that the replica has begun, and whose body is still to come. */
async function halfSent(replica: Replica, practice) {
  const body = Buffer.from(JSON.stringify(gpTransaction()));
  const start = await head('POST', practice.documents, practice.sender, `content-length: ${body.length}`);
  const client = await rawClient(replica.url, start);
  await eventually(async () => expect((await scrape(replica)).value('gpdocs_in_flight_bytes')).toBe(body.length));
  return { ...client, finish: () => client.socket.write(body) };
}

it('binds loopback in local mode', () => {
  expect(new URL(service.url).hostname).toBe('127.0.0.1');
});

it.concurrent('fails no request when a replica is replaced under load', async () => {
  const practice = await service.practice();
  const old = await service.addReplica({ GPDOCS_DRAIN_SECONDS: '2' });
  const headers = { authorization: `Bearer ${await practice.sender.token}`, 'content-type': 'application/fhir+json' };
  const agent = new Agent({ keepAlive: true });
  const answers = [];
  let target = old;
  // With no retries: a connection that is reset fails the test.
  const submit = (replica: Replica) =>
    new Promise((resolve, reject) => {
      const call = request(replica.url + practice.documents, { method: 'POST', headers, agent }, (response) => {
        const answer = { replica, status: response.statusCode, connection: response.headers.connection };
        response.resume().on('end', () => resolve(answer));
      });
      call.on('error', reject).end(JSON.stringify(gpTransaction()));
    });
  const served = (test) => answers.filter(test).length;
  const senders = Array.from({ length: 6 }, async () => {
    while (served(({ replica }) => replica !== old) < 20 && answers.length < 3000) answers.push(await submit(target));
  });

  await eventually(() => expect(answers.length).toBeGreaterThan(20));
  const exited = old.stop();
  // As a load balancer does: it moves on only once readiness has failed.
  await eventually(async () => expect((await fetch(`${old.url}/health/ready`)).status).toBe(503));
  answers.push(await submit(old));
  target = service.replica;
  await Promise.all(senders);
  agent.destroy();

  expect(await exited).toBe(0);
  expect(answers.filter(({ status }) => status !== 201)).toEqual([]);
  expect(served(({ connection }) => connection === 'close')).toBeGreaterThan(0);
  const [{ count }] = await service.query('SELECT count(*)::int FROM document WHERE practice = $1', [practice.ods]);
  expect(count).toBe(answers.length);
});

it.concurrent('finishes an upload, ends a long poll and lets idle connections go, then exits 0', async () => {
  const [practice, other, replica] = await Promise.all([service.practice(), service.practice(), service.addReplica()]);
  const silent = await rawClient(replica.url);
  const kept = await rawClient(replica.url, await head('GET', '/health/live', {}));
  const poll = await rawClient(replica.url, await head('GET', `${other.documents}?wait=30`, other.system));
  const upload = await halfSent(replica, practice);

  const exited = replica.stop();
  expect(await poll.reply()).toMatchObject({ status: 200, body: { items: [] } });
  await Promise.all([silent.reply(), kept.reply()]);
  upload.finish();
  expect((await upload.reply()).status).toBe(201);
  expect(await exited).toBe(0);
  expect(await practice.items()).toHaveLength(1);
  expect(replica.logs.filter(({ level }) => level !== 'info')).toEqual([]);
});

it.concurrent('gives up at the deadline, says so, and exits 1', async () => {
  const replica = await service.addReplica({ GPDOCS_SHUTDOWN_SECONDS: '1', GPDOCS_CLIENT_TIMEOUT_SECONDS: '300' });
  await halfSent(replica, await service.practice());
  expect(await replica.stop()).toBe(1);
  expect(replica.logs.at(-1)).toMatchObject({ level: 'fatal', msg: expect.stringMatching(/unfinished/) });
});

it.concurrent('as a worker serves only health and metrics, and logs an uncaught error without its text', async () => {
  const fault = join(service.env.GPDOCS_DATA_DIR, 'fault.js');
  await writeFile(fault, `process.on('SIGUSR2', () => Promise.reject(new RangeError('Marian Thistlewood')));`);
  const worker = await service.addReplica({ GPDOCS_ROLE: 'worker', NODE_OPTIONS: `--require "${fault}"` });
  const practice = await service.practice();
  const caller = service.sender('hospital', worker);

  for (const path of ['/health/live', '/health/ready', '/metrics']) expect((await caller.get(path)).status).toBe(200);
  for (const path of ['/api/v1/submissions', '/docs', '/inbox']) expect((await caller.get(path)).status).toBe(404);
  expect((await practice.submit(gpTransaction(), {}, caller)).status).toBe(404);

  expect(await worker.stop('SIGUSR2')).toBe(1);
  expect(logged(worker, 'uncaught error')).toMatchObject({ level: 'fatal', error: { type: 'RangeError' } });
  expect(worker.output).not.toContain('Thistlewood');
});
