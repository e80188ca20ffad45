import { setTimeout as sleep } from 'node:timers/promises';
import { type BeforeApplicationShutdown, Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import type { Task } from 'graphile-worker';
import type { Pool } from 'pg';
import { log, newId, OperationalError, Settings, withCorrelation } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { reasonOf } from './job';
import { JobRunner } from './job-runner';
import * as jobs from './jobs.repository';
import { OUTBOX_TASK, type Turn } from './jobs.repository';
import { Lanes } from './lanes';
import { Leases } from './leases';
import { Outbox, type PeriodicTask } from './outbox';
import { connectQueue } from './queue-connections';
import { DRAIN_MS, SupervisedPool } from './worker-pool';

const PERIODIC_WORKERS = 6;

const SCHEDULE = `SELECT graphile_worker.add_job($1, job_key => $1, job_key_mode => $2, max_attempts => 32767,
  run_at => now() + $3::float8 * interval '1 second')`;

/** Runs jobs and periodic tasks, on a replica whose role includes that. */
@Injectable()
export class Workers implements OnApplicationBootstrap, BeforeApplicationShutdown {
  private readonly stopping = new AbortController();
  private readonly running = new Set<PeriodicTask>();
  private connections?: Pool;
  private jobPool?: SupervisedPool;
  private periodicPool?: SupervisedPool;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly outbox: Outbox,
    private readonly runner: JobRunner,
    private readonly lanes: Lanes,
    private readonly leases: Leases,
  ) {
    outbox.every('outbox-lines', 300, () => jobs.advanceLines(database));
  }

  async onApplicationBootstrap(): Promise<void> {
    if (!this.settings.runsJobs) return;
    const { periodicTasks } = this.outbox;
    for (const task of periodicTasks) await this.scheduleFirst(task);
    this.connections = connectQueue(this.database.url);
    await this.leases.start(() => [this.jobPool, this.periodicPool].forEach((pool) => pool?.expectJobIn(0)));

    const runJob = this.leased(async (turn, { abortSignal }) => {
      const delayMs = await this.runner.run(turn as Turn, abortSignal);
      if (delayMs !== undefined) this.jobPool?.expectJobIn(delayMs);
    });
    const options = { concurrency: this.settings.env.GPDOCS_JOB_WORKERS, forbiddenFlags: () => this.lanes.full() };
    this.jobPool = new SupervisedPool(this.connections, { [OUTBOX_TASK]: runJob }, options);
    // A pool of their own, so that neither sort of work can starve the other.
    const tasks = periodicTasks.map((task) => [task.name, this.leased(() => this.runPeriodic(task))] as const);
    const concurrency = Math.min(tasks.length, PERIODIC_WORKERS);
    this.periodicPool = new SupervisedPool(this.connections, Object.fromEntries(tasks), { concurrency });
  }

  /** What cannot finish in time keeps its lock, and runs elsewhere when the lease lapses. */
  async beforeApplicationShutdown(): Promise<void> {
    this.stopping.abort();
    const drained = Promise.all([this.jobPool?.stop(), this.periodicPool?.stop()]).then(() => this.connections?.end());
    await Promise.race([drained, sleep(DRAIN_MS + 3000, undefined, { ref: false })]);
    this.leases.stop();
  }

  private leased(task: Task): Task {
    return (payload, helpers) =>
      this.leases.hold(helpers.job, async () => {
        try {
          await task(payload, helpers);
        } catch (error) {
          log.error({ error }, "a job's result could not be recorded");
          // graphile-worker stores the message in the clear.
          throw new OperationalError(reasonOf(error));
        }
      });
  }

  /** A restart does not bring a task forward, unless its interval has been shortened. */
  private async scheduleFirst({ name, seconds }: PeriodicTask): Promise<void> {
    await this.database.rows(SCHEDULE, [name, 'unsafe_dedupe', 0]);
    await this.database.rows(
      `SELECT graphile_worker.reschedule_jobs(array_agg(id), run_at => now()) FROM graphile_worker.jobs
       WHERE key = $1 AND run_at > now() + $2::float8 * interval '1 second'`,
      [name, seconds],
    );
  }

  private async runPeriodic(task: PeriodicTask): Promise<void> {
    const { name, seconds } = task;
    const { signal } = this.stopping;
    // A long task's lock can be freed under it, as release 3188ee7 does. Copies of it would take every worker.
    if (!this.running.has(task)) {
      this.running.add(task);
      await withCorrelation({ correlationId: newId() }, () =>
        task.run(signal).catch((error: unknown) => log.error({ task: name, error }, 'periodic task failed')),
      ).finally(() => this.running.delete(task));
    }
    // One that was cut short is taken up by another replica.
    await this.database.rows(SCHEDULE, [name, 'replace', signal.aborted ? 0 : seconds]);
    this.periodicPool?.expectJobIn(seconds * 1000);
  }
}
