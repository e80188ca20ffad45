import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readlink, realpath, rm, symlink } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { foldersOnPath } from './binaries';
import { hasCode, ifMissing } from './disk';

const INSTALL_MS = 5 * 60_000;

/** A fetch that has failed is not tried again by this process. */
const attempts = new Map<number, Promise<string | undefined>>();

/** The folder of conda-forge's PostgreSQL, which is fetched once into the user's cache if micromamba is there. */
export function findCondaForge(version: number): Promise<string | undefined> {
  const attempt =
    attempts.get(version) ??
    findOrFetch(version).catch((error: Error) => {
      say(`PostgreSQL could not be fetched from conda-forge: ${error.message.trim().split('\n').at(-1)}`);
      return undefined;
    });
  attempts.set(version, attempt);
  return attempt;
}

async function findOrFetch(version: number): Promise<string | undefined> {
  const micromamba = foldersOnPath()
    .map((folder) => join(folder, 'micromamba'))
    .find(existsSync);
  const link = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gpdocs', `postgresql-${version}`);
  if (existsSync(link)) return realpath(link);
  if (!micromamba) return undefined;

  say(`fetching PostgreSQL ${version} from conda-forge into ${dirname(link)}, once`);
  await mkdir(dirname(link), { recursive: true });
  if (await readlink(link).catch(ifMissing)) await rm(link, { force: true });
  // An environment cannot be moved, so it is a link to one that says that it is whole.
  const draft = await mkdtemp(`${link}-`);
  const prefix = join(draft, 'env');
  try {
    const from = ['--override-channels', '--channel', 'conda-forge', `postgresql=${version}`];
    await promisify(execFile)(micromamba, ['create', '--quiet', '--yes', '--prefix', prefix, ...from], {
      timeout: INSTALL_MS,
    });
    await symlink(prefix, link);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (!hasCode(error, 'EEXIST')) throw error;
  }
  return realpath(link);
}

/** Not in the log, which shares standard output with a command's result. */
function say(text: string): void {
  process.stderr.write(`gpdocs: ${text}\n`);
}
