import { Injectable } from '@nestjs/common';
import { log, Settings } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';

const RENEWALS_IN_A_LEASE = 4;
const LONGEST_RENEWAL_MS = 1000;

/** A pool holds this on the connection where it listens for jobs, so PostgreSQL lets it go when the process dies. */
export const ANNOUNCE_POOL = 'SELECT pg_advisory_lock_shared(40, hashtext($1))';

const RENEW = `
  WITH lapsed AS (DELETE FROM job_lease WHERE renewed_at < now() - $2 * interval '1 second' AND job_id <> ALL($1))
  INSERT INTO job_lease SELECT DISTINCT unnest($1::bigint[]), now()
  ON CONFLICT (job_id) DO UPDATE SET renewed_at = now()`;

/**
 * Locks can be freed only a pool at a time. The two seconds are for a live pool that has only lost its connection, and
 * the lease is for a machine that vanishes and closes none. Release 3188ee7 renews `locked_at` itself.
 */
const FREE_SILENT_POOLS = `
  WITH pool AS (
    SELECT locked_by AS id, now() - max(greatest(locked_at, renewed_at)) AS silence,
      array_agg(id) FILTER (WHERE attempts >= max_attempts) AS replaced, count(*)::integer AS jobs
    FROM graphile_worker.jobs LEFT JOIN job_lease ON job_id = id WHERE locked_by IS NOT NULL GROUP BY locked_by
  )
  SELECT jobs, replaced, graphile_worker.force_unlock_workers(ARRAY[id]) FROM pool
  WHERE silence > $1 * interval '1 second'
    OR (silence > interval '2 seconds' AND pg_try_advisory_xact_lock(40, hashtext(id)))`;

/**
 * graphile-worker leaves a dead worker's job locked for four hours, and has no call that renews a lock. So each replica
 * renews a lease on the jobs that it is running, and frees those of any pool that renews none.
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
  async start(onFreed: () => void): Promise<void> {
    await this.renew(onFreed);
    const everyMs = Math.min((this.seconds * 1000) / RENEWALS_IN_A_LEASE, LONGEST_RENEWAL_MS);
    this.timer = setInterval(() => void this.renew(onFreed), everyMs);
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

  private async renew(onFreed: () => void): Promise<void> {
    if (this.renewing) return;
    this.renewing = true;
    try {
      await this.database.rows(RENEW, [[...this.held].map(({ id }) => id), this.seconds]);
      const freed = await this.database.rows<{ jobs: number; replaced: string[] | null }>(FREE_SILENT_POOLS, [
        this.seconds,
      ]);
      for (const { jobs, replaced } of freed) {
        log.warn({ jobs }, 'freed the jobs of a worker that has gone');
        // A periodic task that had already scheduled its next run.
        if (replaced) await this.database.rows('SELECT FROM graphile_worker.complete_jobs($1)', [replaced]);
        onFreed();
      }
    } catch (error) {
      log.warn({ error }, 'job leases could not be renewed');
    } finally {
      this.renewing = false;
    }
  }
}
