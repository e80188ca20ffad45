import { type MeshMailbox, PAGE_SIZE } from './client';

/**
 * Goes through a mailbox's messages, so that none which fails can hold up the rest. True if it left nothing behind.
 * `collect` gives false for a message that it left in the mailbox. `failed` remembers those until the next poll.
 */
export async function emptyMailbox(
  mesh: MeshMailbox,
  collect: (messageId: string) => Promise<boolean>,
  failed: Set<string>,
  signal: AbortSignal,
): Promise<boolean> {
  const failedBefore = new Set(failed);
  failed.clear();
  // Each is tried once, so that one which keeps failing cannot keep this going.
  const tried = new Set<string>();
  for (;;) {
    const { ids, fault } = await mesh.list();
    const fresh = ids.filter((id) => !tried.has(id));
    // Failing can be slow, so those that did go last.
    fresh.sort((one, other) => Number(failedBefore.has(one)) - Number(failedBefore.has(other)));
    for (const id of fresh) {
      if (signal.aborted) return false;
      tried.add(id);
      if (!(await collect(id))) failed.add(id);
    }
    // MESH allows an early poll only after a full page.
    if (ids.length >= PAGE_SIZE && fresh.length > 0) continue;
    if (fault) throw fault;
    return failed.size === 0;
  }
}
