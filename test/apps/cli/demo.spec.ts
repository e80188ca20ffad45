import { exec } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT, runCli } from '../../support/cli';
import { Client } from '../../support/client';
import { eventually } from '../../support/eventually';
import { describeWithTool } from '../../support/optional-tool';
import { Replica } from '../../support/service';

const INBOX = '/api/v1/gp-practice/Y99901/documents';

let env;
let demo: Replica;

async function startDemo() {
  demo = await Replica.start(env, ['--demo']);
  await eventually(() => expect(demo.output).toContain('Ctrl-C'));
}

async function practice() {
  return new Client(() => demo.url, (await runCli(['token'], env)).stdout.trim());
}

beforeAll(async () => {
  env = { GPDOCS_DATA_DIR: await mkdtemp(join(tmpdir(), 'gpdocs-demo-')) };
  await startDemo();
});

afterAll(async () => {
  await demo?.stop();
  await rm(env.GPDOCS_DATA_DIR, { recursive: true, force: true });
});

it('files the examples on an embedded database, and says where each went', async () => {
  const system = await practice();
  const { items } = (await system.get(INBOX)).body;
  expect(demo.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect(items).toMatchObject([
    { standard: 'r4', queue: 'discharge', flags: [], match: { source: 'list' } },
    { standard: 'send-document-v1', queue: 'consultation', flags: [] },
    { standard: 'send-document-v2', queue: 'outpatient', flags: [{ code: 'patient-mismatch' }], match: null },
    { standard: 'hl7v2', queue: 'discharge', urgent: true, flags: [] },
  ]);
  expect(demo.output).toMatch(/matches the practice's list[^]*Flagged patient-mismatch/);
  for (const { id, queue, attachments } of items) {
    expect(demo.output).toMatch(new RegExp(`${queue} .*${id}`));
    expect((await system.get(attachments[0].url)).bytes.toString('latin1')).toMatch(/^%PDF-[^]*%%EOF\s*$/);
  }
});

describeWithTool('curl', 'apt-get install curl', 'the commands that it prints', () => {
  it('work when pasted', async () => {
    const commands = demo.output.split('\n').filter((line) => /^\s*(TOKEN=|curl )/.test(line));
    const { stdout } = await promisify(exec)(commands.join('\n'), { cwd: ROOT });
    expect(stdout).toContain('document accepted for GP practice Y99901');
    expect(stdout).toContain('"items":[');
  });
});

it('lets other commands reach its database while it runs', async () => {
  expect(await runCli(['audit', 'verify'], env)).toMatchObject({ code: 0 });
  expect(await runCli(['migrate'], env)).toMatchObject({ code: 0, stdout: 'The schema is up to date.\n' });
  expect((await fetch(`${demo.url}/health/ready`)).status).toBe(200);
  expect(demo.output).toMatch(/"programs":"PostgreSQL \d+\.\d+, .*"embedded database in use"/);
});

it('starts again after kill -9 with nothing lost or doubled, and stops cleanly on Ctrl-C', async () => {
  const system = await practice();
  const before = (await system.get(INBOX)).body.items;
  await demo.stop('SIGKILL');
  await startDemo();
  expect((await system.get(INBOX)).body.items).toEqual(before);
  expect(await demo.stop('SIGINT')).toBe(0);
});

it.each([
  [{ GPDOCS_CHECKS: 'nhs-number=flag' }, /GPDOCS_CHECKS names "nhs-number"/],
  [{ PORT: 'eighty', GPDOCS_KEYS: 'short:abc' }, /PORT[^]*GPDOCS_KEYS/],
  [{ GPDOCS_KEYS: `local:${Buffer.alloc(32).toString('base64')}` }, /key local .* is not the one/],
  [{ NODE_ENV: 'production' }, /local mode only/],
])('does not start with %j, and says why', async (settings, why) => {
  expect(await runCli(['serve', '--demo'], { PORT: '0', ...env, ...settings })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(why),
  });
});
