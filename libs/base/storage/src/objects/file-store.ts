import { randomUUID } from 'node:crypto';
import { open, readdir, rename, rm, stat, unlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import type { ByteRange } from '../chunks';
import { ifMissing, makeFolder, removeAbandoned, writeDurably } from '../local/disk';
import { Folder } from './folder';
import { checkKey, exactly, MissingObjectError, type ObjectContent, ObjectStore } from './object-store';
import { flushAllowanceMs, storeUnavailable, withRetries } from './retry';

/** No key starts with a dot, so no key leads here. */
const DRAFTS = '.drafts';
const STALL_MS = 5000;

/** Local mode's object store: a file for each object. */
export class FileStore extends ObjectStore {
  /** Keys start with the hour, so nearly every object goes where the last one went. */
  private latestFolder?: Folder;

  private constructor(private readonly root: string) {
    super();
  }

  static async open(root: string): Promise<FileStore> {
    await makeFolder(join(root, DRAFTS));
    await removeAbandoned(join(root, DRAFTS));
    return new FileStore(root);
  }

  async put(key: string, size: number, content: ObjectContent): Promise<void> {
    const path = this.pathOf(key);
    await attempt(async () => {
      const draft = this.newDraft();
      try {
        await writeDurably(draft, exactly(size, content));
        const folder = this.folderAt(dirname(path));
        await folder.made;
        await rename(draft, path);
        await folder.flush();
      } catch (error) {
        this.latestFolder = undefined;
        await rm(draft, { force: true });
        throw error;
      }
    }, size);
  }

  async get(key: string, range?: ByteRange): Promise<Readable> {
    const path = this.pathOf(key);
    const file = await attempt(() => open(path, 'r').catch((error) => this.ifAbsent(error)));
    if (!file) throw new MissingObjectError(key);
    return file.createReadStream(range && { start: range.start, end: range.end - 1 });
  }

  async remove(key: string): Promise<void> {
    const path = this.pathOf(key);
    await attempt(() => unlink(path).catch((error) => this.ifAbsent(error)));
  }

  list(prefix: string): AsyncIterable<string> {
    return this.walk('', prefix);
  }

  async check(): Promise<void> {
    const draft = this.newDraft();
    await within(STALL_MS, () => writeFile(draft, 'check').finally(() => rm(draft, { force: true }))).catch((error) => {
      throw storeUnavailable(error);
    });
  }

  private async *walk(folder: string, prefix: string): AsyncGenerator<string> {
    const entries = await attempt(() =>
      readdir(join(this.root, folder), { withFileTypes: true }).catch((error) => this.ifAbsent(error)),
    );
    for (const entry of entries ?? []) {
      if (entry.name.startsWith('.')) continue;
      const key = folder + entry.name;
      if (!entry.isDirectory()) {
        if (key.startsWith(prefix)) yield key;
      } else if (`${key}/`.startsWith(prefix) || prefix.startsWith(`${key}/`)) {
        yield* this.walk(`${key}/`, prefix);
      }
    }
  }

  /** A file counts as absent only while the store itself is there: a lost mount is an outage. */
  private async ifAbsent(error: unknown): Promise<undefined> {
    await stat(join(this.root, DRAFTS));
    return ifMissing(error);
  }

  private folderAt(path: string): Folder {
    if (this.latestFolder?.path !== path) this.latestFolder = new Folder(path, this.root);
    return this.latestFolder;
  }

  private pathOf(key: string): string {
    checkKey(key);
    return join(this.root, key);
  }

  private newDraft(): string {
    return join(this.root, DRAFTS, randomUUID());
  }
}

function within<T>(ms: number, work: () => Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('The disk has stalled')), ms);
    void work()
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}

function attempt<T>(work: () => Promise<T>, size = 0): Promise<T> {
  return withRetries(() => within(STALL_MS + flushAllowanceMs(size), work));
}
