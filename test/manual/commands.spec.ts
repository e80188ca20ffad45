// Every `sh` block of these pages is run as it stands. The block after it, unless that is `sh` too, is its answer.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cleanEnv, ROOT } from '../support/cli';
import { eventually } from '../support/eventually';
import { describeWithTool } from '../support/optional-tool';
import { expectAnswer } from './answers';
import { blocksOf, read } from './markdown';
import { runInShell } from './shell';

const PAGES = [
  'README.md',
  'docs/tutorial.md',
  'docs/guides/sending-fhir.md',
  'docs/guides/sending-mesh.md',
  'docs/guides/sending-hl7.md',
  'docs/guides/collecting.md',
  'docs/reference/api.md',
  'docs/reference/errors.md',
];
const USUAL_URL = 'http://127.0.0.1:3000';
const ANSWERS = ['text', 'json', 'http', 'xml'];

function stepsOf(page) {
  const blocks = blocksOf(read(page));
  return blocks.flatMap(({ language, text }, at) => {
    const next = blocks[at + 1];
    return language === 'sh' ? [{ command: text, answer: ANSWERS.includes(next?.language) ? next : undefined }] : [];
  });
}

describeWithTool('curl', 'apt-get install curl', 'the commands in the manual', () => {
  let env, npm, url;
  let output = '';

  beforeAll(async () => {
    // `npm test` has just installed and built, and doing so again could pull the build from under other tests.
    env = cleanEnv({ npm_config_ignore_scripts: 'true', npm_config_update_notifier: 'false' });
    env.GPDOCS_DATA_DIR = await mkdtemp(join(tmpdir(), 'gpdocs-manual-'));
    npm = spawn('npm', ['start'], { cwd: ROOT, env: { ...env, PORT: '0' } });
    for (const stream of [npm.stdout, npm.stderr]) stream.on('data', (chunk) => (output += chunk));
    await eventually(() => expect(output).toContain('Ctrl-C'), 80_000);
    url = /gpdocs is running at (\S+)/.exec(output)[1];
    env.PORT = new URL(url).port;
  });

  afterAll(async () => {
    if (npm.kill('SIGINT')) await once(npm, 'close');
    await rm(env.GPDOCS_DATA_DIR, { recursive: true, force: true });
  });

  it.each(PAGES)('%s gives the answers that it shows', async (page) => {
    const steps = stepsOf(page).filter(({ command }) => command !== 'npm start');
    // Running every test from here would never end, so Jest only lists them.
    const toRun = ({ command }) => (command === 'npm test' ? 'npm test -- --listTests' : command);
    const commands = steps.map((step) => toRun(step).replaceAll(USUAL_URL, url));
    const printed = await runInShell(commands, env);

    expect(steps.some(({ answer }) => answer)).toBe(true);
    for (const [at, { command, answer }] of steps.entries()) {
      if (command === 'npm test') expect(printed[at]).toContain(__filename);
      else expectAnswer(printed[at].replaceAll(url, USUAL_URL), answer ?? { language: 'text', text: '' });
    }
  });

  it('serves the pages that the README and the tutorial tell the reader to open', async () => {
    const links = ['README.md', 'docs/tutorial.md'].flatMap((page) => read(page).match(/(?<=<)http:[^>]+/g));
    for (const link of links) {
      expect(link).toContain(USUAL_URL);
      expect((await fetch(link.replace(USUAL_URL, url))).status).toBe(200);
    }
  });
});
