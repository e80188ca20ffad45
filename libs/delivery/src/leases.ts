import { Injectable } from '@nestjs/common';
import { log, Settings } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';

const RENEWALS_IN_A_LEASE = 4;
const LONGEST_RENEWAL_MS = 1000;

/** A pool holds this on the connection where it listens for jobs, so PostgreSQL lets it go when the process dies. */
export const ANNOUNCE_POOL = 'SELECT pg_advisory_lock_shared(40, hashtext($1))';
/** The wait is for a live pool that has only lost that connection. A machine that vanishes closes none. */
const POOL_HAS_GONE = `locked_at < now() - interval '2 seconds' AND pg_try_advisory_xact_lock(40, hashtext(locked_by))`;

/**
 * graphile-worker leaves a dead worker's job locked for four hours, and has no call that renews a lock. So each replica
 * renews the locks of the jobs that it is running, and frees any that nobody has renewed. The table is the library's
 * own, which is why its version is pinned.
 */
@Injectable()
export class Leases {
  private readonly held = new Set<{ id: string }>();
  private readonly seconds: number;
  private timer?: NodeJS.Timeout;
  private renewing = false;

  constructor(
    private readonly database: Database,
    settings: Settings,
  ) {
    this.seconds = settings.env.GPDOCS_JOB_LEASE_SECONDS;
  }

  /** It looks at once, as this replica may be taking the place of one that was killed. */
  async start(): Promise<void> {
    await this.renew();
    const everyMs = Math.min((this.seconds * 1000) / RENEWALS_IN_A_LEASE, LONGEST_RENEWAL_MS);
    this.timer = setInterval(() => void this.renew(), everyMs);
  }

  stop(): void {
    clearInterval(this.timer);
  }

  async hold(job: { id: string }, work: () => Promise<void>): Promise<void> {
    this.held.add(job);
    try {
      await work();
    } finally {
      this.held.delete(job);
    }
  }

  private async renew(): Promise<void> {
    if (this.renewing) return;
    this.renewing = true;
    try {
      const freed = await this.database.rows(
        `WITH renewed AS (
           UPDATE graphile_worker._private_jobs SET locked_at = now() WHERE id = ANY($1) AND locked_at IS NOT NULL
         ), lapsed AS (
           SELECT id, attempts >= max_attempts AS replaced FROM graphile_worker._private_jobs
           WHERE id <> ALL($1) AND (locked_at < now() - $2 * interval '1 second' OR (${POOL_HAS_GONE}))
           FOR UPDATE SKIP LOCKED
         ), dropped AS (
           DELETE FROM graphile_worker._private_jobs WHERE id IN (SELECT id FROM lapsed WHERE replaced)
         )
         UPDATE graphile_worker._private_jobs SET locked_at = NULL, locked_by = NULL
         WHERE id IN (SELECT id FROM lapsed WHERE NOT replaced) RETURNING pg_notify('jobs:insert', '{"count":4}')`,
        [[...this.held].map(({ id }) => id), this.seconds],
      );
      if (freed.length > 0) log.warn({ jobs: freed.length }, 'freed the jobs of a worker that has gone');
    } catch (error) {
      log.warn({ error }, 'job leases could not be renewed');
    } finally {
      this.renewing = false;
    }
  }
}
