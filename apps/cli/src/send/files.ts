import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { WrongCall } from './options';

const SENDABLE = /\.(json|xml|pdf)$/i;

export interface Listing {
  files: string[];
  /** Found in a folder, but of no kind that can be sent. */
  skipped: string[];
}

/** Files as they were named, and those in folders in the order of their names. Hidden files are passed over. */
export async function listFiles(paths: string[]): Promise<Listing> {
  const listing: Listing = { files: [], skipped: [] };
  const seen = new Set<string>();

  async function visit(path: string, isNamed: boolean): Promise<void> {
    const found = await stat(path).catch(() => undefined);
    if (!found && isNamed) throw new WrongCall(`${path} does not exist, or cannot be read.`);
    if (!found?.isDirectory())
      return void (isNamed || SENDABLE.test(path) ? listing.files : listing.skipped).push(path);
    // A link may lead back to a folder above it.
    const real = await realpath(path);
    if (seen.has(real)) return;
    seen.add(real);
    const names = (await readdir(path)).filter((name) => !name.startsWith('.'));
    for (const name of names.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))) {
      await visit(join(path, name), false);
    }
  }

  for (const path of paths) await visit(path, true);
  if (listing.files.length === 0) throw new WrongCall('There is no JSON, XML or PDF file to send.');
  return listing;
}
