import { type MeshMailbox, PAGE_SIZE } from './client';

/** Goes through one mailbox's messages, so that none which fails can hold up the rest. */
export class Drainer {
  private failed = new Set<string>();

  /** `collect` gives false for a message that it left in the mailbox. */
  constructor(
    private readonly mesh: MeshMailbox,
    private readonly collect: (messageId: string) => Promise<boolean>,
  ) {}

  /** True if it left nothing behind. */
  async drain(signal: AbortSignal): Promise<boolean> {
    const failedBefore = this.failed;
    this.failed = new Set();
    // Each is tried once, so that one which keeps failing cannot keep this going.
    const tried = new Set<string>();
    for (;;) {
      const { ids, fault } = await this.mesh.list();
      const fresh = ids.filter((id) => !tried.has(id));
      // Failing can be slow, so those that did go last.
      fresh.sort((one, other) => Number(failedBefore.has(one)) - Number(failedBefore.has(other)));
      for (const id of fresh) {
        if (signal.aborted) return false;
        tried.add(id);
        if (!(await this.collect(id))) this.failed.add(id);
      }
      // MESH allows an early poll only after a full page.
      if (ids.length >= PAGE_SIZE && fresh.length > 0) continue;
      if (fault) throw fault;
      return this.failed.size === 0;
    }
  }
}
