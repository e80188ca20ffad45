import { randomUUID } from 'node:crypto';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { OperationalError } from '@gpdocs/platform';
import { hasCode, ifMissing, makeFolder, syncFolder } from './disk';

/** A secret of local mode, generated on first use and kept under `secrets/` in the data folder. */
export async function localSecret(
  dataDir: string,
  name: string,
  generate: () => string | Promise<string>,
): Promise<string> {
  const folder = resolve(dataDir, 'secrets');
  const path = resolve(folder, name);
  let secret = await readFile(path, 'utf8').catch(ifMissing);
  if (secret === undefined) {
    await makeFolder(folder);
    await writeOnce(path, await generate());
    secret = await readFile(path, 'utf8');
  }
  // Whoever wrote it may not have flushed it yet, and data is about to depend on it.
  await syncFolder(folder);
  if (secret.trim() === '') throw new OperationalError(`${path} is empty. Restore it from a backup.`);
  return secret.trim();
}

/** A link appears whole and never replaces a file, so of several writers the first wins. */
async function writeOnce(path: string, text: string): Promise<void> {
  const draft = `${path}.${randomUUID()}`;
  try {
    await writeFile(draft, text, { mode: 0o600, flush: true });
    await link(draft, path);
  } catch (error) {
    if (!hasCode(error, 'EEXIST')) throw error;
  } finally {
    await rm(draft, { force: true });
  }
}
