import { mkdtemp, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gpTransaction, pdf, sendDocument } from '../../support/builders';
import { type Env, runCli } from '../../support/cli';
import { eventually } from '../../support/eventually';
import { acknowledged, asXml, FakeMesh } from '../../support/mesh';
import { scrape } from '../../support/metrics';
import { describeWithTool } from '../../support/optional-tool';
import type { Replica } from '../../support/service';
import { CHART, environmentOf, GET_TOOLS, render } from './chart';
import { Estate } from './estate';

const estate = new Estate();
let trusting: Env;
let migrations: Awaited<ReturnType<typeof runCli>>[];

beforeAll(async () => {
  await estate.start();
  trusting = { ...estate.env, NODE_EXTRA_CA_CERTS: estate.caFile, GPDOCS_MIGRATE_ON_START: 'false' };
  const owner = { ...trusting, DATABASE_URL: estate.databaseUrl('gpdocs_owner') };
  migrations = await Promise.all([runCli(['migrate'], owner), runCli(['migrate'], owner)]);
  await estate.as('gpdocs_owner', estate.documented[2]);
});
afterAll(() => estate.stop());

async function doTheMainJob(replica: Replica, ods: string) {
  const practice = await estate.practice(replica, ods);
  const letter = pdf('Discharge summary');
  const document = await practice.file(gpTransaction({ attachments: [letter] }));
  expect((await practice.attachment(document)).equals(letter)).toBe(true);
  expect((await practice.accept(document.id)).status).toBe(200);
}

const troubles = ({ logs }: Replica) => logs.filter(({ level }) => level !== 'info');

it('migrates once when two start together', () => {
  const results = migrations.map(({ code, stdout }) => `${code} ${stdout}`).sort();
  expect(results).toEqual([expect.stringMatching(/^0 Applied/), '0 The schema is up to date.\n']);
});

it('says to migrate as the owner when the restricted role meets a new database', async () => {
  await estate.as('administrator', 'CREATE DATABASE unmigrated OWNER gpdocs_owner');
  const DATABASE_URL = estate.env.DATABASE_URL.replace('/gpdocs?', '/unmigrated?');
  const { code, stderr } = await runCli(['migrate'], { ...trusting, DATABASE_URL });
  expect(code).toBe(1);
  expect(stderr).toMatch(/permission denied.*run `gpdocs migrate` as its owner/);
});

it('names every missing or wrong setting at once, and no value', async () => {
  const env = { NODE_ENV: 'production', GPDOCS_KEYS: 'hunter2', GPDOCS_S3_URL: 'http://127.0.0.1:1' };
  const { code, stderr } = await runCli(['serve'], { ...env, DATABASE_URL_FILE: join(estate.folder, 'absent') });
  expect(code).toBe(1);
  const names = 'DATABASE_URL_FILE KEYS S3_URL S3_BUCKET S3_ACCESS_KEY S3_SECRET_KEY OIDC_ISSUER AUDIENCE PUBLIC_URL';
  for (const name of names.split(' ')) expect(stderr).toContain(name);
  expect(stderr).not.toContain('hunter2');
});

it('does the main job over TLS as the restricted role, and writes no file', async () => {
  const empty = await mkdtemp(join(estate.folder, 'empty-'));
  const places = { GPDOCS_DATA_DIR: join(empty, 'data'), HOME: empty, TMPDIR: empty };
  const replica = await estate.serve({ ...trusting, ...places, GPDOCS_DRAIN_SECONDS: '0' });
  await doTheMainJob(replica, 'Y80001');
  expect(await replica.stop()).toBe(0);
  expect(troubles(replica)).toEqual([]);
  expect(await readdir(empty)).toEqual([]);
  const commands = [['audit', 'verify'], ['purge'], ['keys', 'rotate']];
  for (const result of await Promise.all(commands.map((args) => runCli(args, trusting)))) {
    expect(result).toMatchObject({ code: 0, stderr: '' });
  }
});

it('lets the restricted role read every table and sequence, as pg_dump must', async () => {
  const unreadable = `SELECT relname FROM pg_class WHERE relowner = 'gpdocs_owner'::regrole
    AND relkind IN ('r', 'S') AND (relrowsecurity OR NOT has_table_privilege(oid, 'SELECT'))`;
  expect(await estate.as('gpdocs_service', unreadable)).toEqual([]);
});

it.each([
  `UPDATE audit_record SET client = 'nobody'`,
  'DELETE FROM audit_record',
  `SET gpdocs.purging = 'on'; DELETE FROM audit_record`,
  'TRUNCATE audit_record',
  'UPDATE audit_chain SET floor_seq = length',
  'ALTER TABLE audit_record DISABLE TRIGGER append_only',
  'DROP TABLE audit_record',
  'SET session_replication_role = replica',
])('denies the restricted role: %s', async (sql) => {
  const denied = { code: '42501', message: expect.stringMatching(/^(permission denied|must be owner)/) };
  await expect(estate.as('gpdocs_service', sql)).rejects.toMatchObject(denied);
});

it.concurrent('does not start on a PostgreSQL whose authority it does not trust', async () => {
  const { code, stderr } = await runCli(['migrate'], estate.env);
  expect(code).toBe(1);
  expect(stderr).toMatch(/Cannot connect to PostgreSQL .*certificate/);
});

it.concurrent('is not ready on an S3 whose authority it does not trust', async () => {
  const DATABASE_URL = `${estate.env.DATABASE_URL}&sslrootcert=${encodeURIComponent(estate.caFile)}`;
  const replica = await estate.serve({ ...trusting, DATABASE_URL, NODE_EXTRA_CA_CERTS: undefined, GPDOCS_ROLE: 'api' });
  const response = await fetch(`${replica.url}/health/ready`);
  expect(response.status).toBe(503);
  expect((await response.json()).details).toMatchObject({
    database: { status: 'up' },
    objectStore: { status: 'down', message: expect.stringMatching(/CERT|VERIFY/) },
  });
});

describeWithTool('helm', GET_TOOLS, 'from the environment that the chart renders', (helm) => {
  let pods: Replica[];
  let mesh: FakeMesh;
  beforeAll(async () => {
    mesh = await FakeMesh.start();
  });
  afterAll(() => mesh.stop());

  it('migrates, passes its probes and does the main job', async () => {
    const { env } = estate;
    const { get } = render(helm, {
      s3: { url: env.GPDOCS_S3_URL },
      oidc: { issuer: env.GPDOCS_OIDC_ISSUER },
      trustedCa: { configMap: 'authority' },
      mesh: { secret: 'mesh' },
      env: { GPDOCS_MESH_ALLOW_FAST_POLL: true },
    });
    const sources = {
      gpdocs: {
        'database-url': `${env.DATABASE_URL}\n`,
        'database-owner-url': estate.databaseUrl('gpdocs_owner'),
        's3-access-key': env.GPDOCS_S3_ACCESS_KEY,
        's3-secret-key': env.GPDOCS_S3_SECRET_KEY,
        keys: env.GPDOCS_KEYS,
      },
      mesh: {
        'mesh.json': await readFile(mesh.writeConfig(estate.folder, { [FakeMesh.PRACTICE]: ['Y80002'] }), 'utf8'),
      },
      authority: { 'ca.crt': await readFile(estate.caFile, 'utf8') },
    };
    const job = get('Job', 'gpdocs-migrate');
    const { args } = job.spec.template.spec.containers[0];
    expect(await runCli(args, environmentOf(job, sources, estate.folder))).toMatchObject({ code: 0 });

    const deployments = ['gpdocs-api', 'gpdocs-worker'].map((name) => get('Deployment', name));
    pods = await Promise.all(deployments.map((each) => estate.serve(environmentOf(each, sources, estate.folder))));
    for (const [index, { spec }] of deployments.entries()) {
      const [{ startupProbe, livenessProbe, readinessProbe }] = spec.template.spec.containers;
      for (const { httpGet } of [startupProbe, livenessProbe, readinessProbe]) {
        await eventually(async () => expect((await fetch(pods[index].url + httpGet.path)).status).toBe(200));
      }
    }
    await doTheMainJob(pods[0], 'Y80002');
    await acknowledged(mesh, mesh.put({ body: asXml(sendDocument()) }));
    await eventually(() => expect(pods[1].logs.map(({ msg }) => msg)).toContain('job done'));
    expect(pods.flatMap(troubles)).toEqual([]);
  });

  it('serves every metric that the dashboard and the alerts name', async () => {
    const files = ['alerts.yaml', 'dashboard.json'].map((name) => readFile(join(CHART, 'files', name), 'utf8'));
    const named = new Set((await Promise.all(files)).join().match(/\b(gpdocs|process|nodejs)_\w+/g));
    expect(named.size).toBeGreaterThan(12);
    // These pods have no MLLP listener. The listeners' own test reads this one.
    expect(named.delete('gpdocs_mllp_certificate_expiry_timestamp_seconds')).toBe(true);
    await eventually(async () => {
      const served = (await Promise.all(pods.map(scrape))).flatMap(({ samples }) => samples.map(({ name }) => name));
      expect([...named].filter((name) => !served.includes(name))).toEqual([]);
    });
  });
});
