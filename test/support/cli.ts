import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

export const ROOT = join(__dirname, '..', '..');
const BIN = join(ROOT, 'bin', 'gpdocs.js');

export type Env = Record<string, string | undefined>;

/** Starts the built command, with none of the developer's own settings. */
export function spawnCli(args: string[], env: Env = {}, cwd = ROOT): ChildProcess {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(GPDOCS_|OTEL_|DATABASE_URL|NODE_ENV|NODE_OPTIONS|INIT_CWD|PORT$|HOST$)/.test(name),
  );
  return spawn(process.execPath, [BIN, ...args], { cwd, env: { ...Object.fromEntries(inherited), ...env } });
}

export async function runCli(args: string[], env: Env = {}, cwd = ROOT) {
  const child = spawnCli(args, env, cwd);
  let [stdout, stderr] = ['', ''];
  child.stdout.on('data', (chunk) => (stdout += chunk));
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const [code] = await once(child, 'close');
  return { code, stdout, stderr };
}
