import * as fs from 'node:fs';
import { mkdir, readdir, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

const ABANDONED_AFTER_MS = 60 * 60 * 1000;
const WRITE_BYTES = 1024 * 1024;

// Plain descriptors, as making and closing a FileHandle costs more than writing a small letter.
const [open, writev, fsync] = [promisify(fs.open), promisify(fs.writev), promisify(fs.fsync)];

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as { code?: string } | undefined)?.code ?? '');
}

/** For `.catch()`: a file that is not there gives undefined. */
export function ifMissing(error: unknown): undefined {
  if (!hasCode(error, 'ENOENT')) throw error;
  return undefined;
}

/** A new name survives a power cut only once its folder is flushed. */
export async function syncFolder(folder: string): Promise<void> {
  const descriptor = await open(folder, 'r');
  try {
    await fsync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Makes a private file. It gathers small chunks, so that an ordinary letter is one write. */
export async function writeDurably(path: string, chunks: AsyncIterable<Buffer>): Promise<void> {
  const descriptor = await open(path, 'wx', 0o600);
  try {
    let batch: Buffer[] = [];
    let bytes = 0;
    for await (const chunk of chunks) {
      batch.push(chunk);
      bytes += chunk.length;
      if (bytes < WRITE_BYTES) continue;
      await writeAll(descriptor, batch, bytes);
      batch = [];
      bytes = 0;
    }
    if (bytes > 0) await writeAll(descriptor, batch, bytes);
    await fsync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

async function writeAll(descriptor: number, batch: Buffer[], bytes: number): Promise<void> {
  const { bytesWritten } = await writev(descriptor, batch);
  // A disk that fills up part way gives a short count, not an error.
  if (bytesWritten < bytes) throw Object.assign(new Error('The disk took only part of a write'), { code: 'ENOSPC' });
}

/** Makes a private folder and its parents, durably. Those that exist keep their permissions. */
export async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true, mode: 0o700 });
  if (first === undefined) return;
  for (let made = folder; made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}

/** Clears what a killed process left half written. Anything recent may belong to a live one. */
export async function removeAbandoned(folder: string, prefix = ''): Promise<void> {
  for (const name of await readdir(folder)) {
    if (!name.startsWith(prefix)) continue;
    const path = join(folder, name);
    const found = await stat(path).catch(ifMissing);
    if (found && Date.now() - found.mtimeMs > ABANDONED_AFTER_MS) await rm(path, { recursive: true, force: true });
  }
}
