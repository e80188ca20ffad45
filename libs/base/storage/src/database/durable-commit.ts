/**
 * With `synchronous_commit` off, PostgreSQL confirms a commit that a crash can still undo. This turns it on, and leaves
 * any other choice as it is, so a server that also waits for a standby goes on doing so.
 */
export function commitDurably(lasting: 'session' | 'transaction'): string {
  return `SELECT set_config('synchronous_commit', 'on', ${lasting === 'transaction'})
    WHERE current_setting('synchronous_commit') = 'off'`;
}
