import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Logger, runTaskList, type TaskList, type WorkerEvents, type WorkerPool } from 'graphile-worker';
import type { Pool, PoolClient } from 'pg';
import { log } from '@gpdocs/platform';
import { ANNOUNCE_POOL } from './leases';

const POLL_MS = 2000;
/** Beyond this, the lateness of a poll hardly shows. */
const PUNCTUAL_MS = 10_000;
const RESTART_MS = 1000;
/** How long a job may go on once its replica has been told to stop. */
export const DRAIN_MS = 10_000;

// Its messages quote errors, so only their kind and place are passed on.
const logger = new Logger(() => (level, _message, meta) => {
  if (String(level) === 'error') log.warn({ error: meta?.error }, 'job queue fault');
});

/** A pool of graphile-worker's workers, started again whenever a fault ends it. */
export class SupervisedPool {
  private pool?: WorkerPool;
  private stopping = false;
  private readonly listeners = new WeakSet<PoolClient>();
  private readonly ended: Promise<void>;

  constructor(
    private readonly connections: Pool,
    private readonly tasks: TaskList,
    private readonly options: { concurrency: number; forbiddenFlags?: () => string[] },
  ) {
    // If it were used again, its lock would go on saying that a pool which has ended is alive.
    connections.on('release', (_error, client) => {
      if (this.listeners.has(client)) client.end().catch(() => undefined);
    });
    this.ended = this.supervise();
  }

  /** Workers are told of a job that is due now, but find a later one only by polling. */
  expectJobIn(delayMs: number): void {
    if (delayMs > PUNCTUAL_MS) return;
    setTimeout(() => this.stopping || this.pool?.nudge(1), delayMs + 5).unref();
  }

  async stop(): Promise<void> {
    this.stopping = true;
    // Without it, the jobs still have their leases.
    if (this.pool) this.announceUntilEnded(this.pool).catch(() => undefined);
    this.endPool();
    await this.ended;
  }

  /** A pool stops listening, and so loses its lock, while its last jobs still run. */
  private async announceUntilEnded({ id }: WorkerPool): Promise<void> {
    const client = await this.connections.connect();
    try {
      await client.query(ANNOUNCE_POOL, [id]);
      await this.ended;
    } finally {
      client.release(true);
    }
  }

  private async supervise(): Promise<void> {
    while (!this.stopping) {
      const events = new EventEmitter();
      const ending = once(events, 'pool:gracefulShutdown');
      const pool = (this.pool = this.start(events));
      const ended = pool.promise.catch((error: unknown) => log.warn({ error }, 'job workers ended with a fault'));
      await Promise.race([ending, ended]);
      // It may have ended itself, and then a nudge would throw.
      this.pool = undefined;
      // A pool that could not write two results miscounts what it has pending, and never finishes ending.
      await (this.stopping ? ended : sleep(RESTART_MS));
    }
  }

  private start(events: WorkerEvents): WorkerPool {
    // A pool whose very first query failed keeps that error, and throws it for ever after.
    let lastError: unknown;
    events.on('worker:getJob:error', ({ error, worker }) => {
      if (error === lastError && worker.workerPool === this.pool) this.endPool();
      lastError = error;
    });
    events.on('pool:listen:success', ({ client, workerPool }) => {
      this.listeners.add(client);
      // Once its LISTEN is done. If this fails, so has the connection, and the pool will listen on another.
      client.once('drain', () => void client.query(ANNOUNCE_POOL, [workerPool.id]).catch(() => undefined));
    });
    // Unless they are batched, a failure to write a job's result is an unhandled rejection.
    const worker = { completeJobBatchDelay: 0, failJobBatchDelay: 0, gracefulShutdownAbortTimeout: DRAIN_MS };
    const options = { ...this.options, events, logger, noHandleSignals: true, pollInterval: POLL_MS };
    return runTaskList({ ...options, preset: { worker } }, this.tasks, this.connections);
  }

  private endPool(): void {
    const { pool } = this;
    this.pool = undefined;
    // Its failure is reported through `promise` too.
    Promise.resolve(pool?.gracefulShutdown()).catch(() => undefined);
  }
}
