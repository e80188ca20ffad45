import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

export const ROOT = join(__dirname, '..', '..');

/** The built release that is run: this one, except while another's fixture is captured. */
export const release = { folder: ROOT };

export type Env = Record<string, string | undefined>;

/** The environment, with these settings in place of the developer's own. */
export function cleanEnv(env: Env = {}): Env {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(GPDOCS_|OTEL_|DATABASE_URL|NODE_ENV|NODE_OPTIONS|INIT_CWD|PORT$|HOST$)/.test(name),
  );
  return { ...Object.fromEntries(inherited), ...env };
}

/** Starts the built command. */
export function spawnCli(args: string[], env: Env = {}, cwd = ROOT): ChildProcess {
  return spawn(process.execPath, [join(release.folder, 'bin', 'gpdocs.js'), ...args], { cwd, env: cleanEnv(env) });
}

export async function runCli(args: string[], env: Env = {}, cwd = ROOT) {
  const child = spawnCli(args, env, cwd);
  let [stdout, stderr] = ['', ''];
  child.stdout.on('data', (chunk) => (stdout += chunk));
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const [code] = await once(child, 'close');
  return { code, stdout, stderr };
}
