import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { syncFolder } from '../local/disk';

/** A folder of the file store, made durably, whose writers share their flushes. */
export class Folder {
  readonly made: Promise<void>;
  private running: Promise<unknown> = Promise.resolve();
  private next?: Promise<void>;

  constructor(
    readonly path: string,
    root: string,
  ) {
    this.made = this.make(root);
  }

  /** Resolves after a flush that began later than this call. */
  flush(): Promise<void> {
    if (this.next) return this.next;
    this.next = this.running.then(() => {
      this.next = undefined;
      return syncFolder(this.path);
    });
    this.running = this.next.catch(() => undefined);
    return this.next;
  }

  /** Flushes every level, as another process may have made one and not flushed it yet. */
  private async make(root: string): Promise<void> {
    await mkdir(this.path, { recursive: true, mode: 0o700 });
    for (let level = this.path; level !== root; level = dirname(level)) await syncFolder(dirname(level));
  }
}
