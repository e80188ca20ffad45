import { OperationalError } from '../log';
import type { Job } from './worker-main';
import { WorkerProcess } from './worker-process';

/** Shares a few worker processes among jobs, in the order in which they come. */
export class WorkerPool {
  private readonly workers: WorkerProcess[];
  private readonly free: WorkerProcess[];
  private readonly waiting = new Set<(worker: WorkerProcess) => void>();
  private hasEnded = false;

  constructor(size: number, flags: string[]) {
    this.workers = Array.from({ length: size }, () => new WorkerProcess(flags));
    this.free = [...this.workers];
  }

  /** The signal ends the wait for a worker, and the work itself. */
  async run<Result>(job: Job, signal: AbortSignal): Promise<Result> {
    signal.throwIfAborted();
    // The last to be used, so that a quiet service keeps only one process.
    const worker = this.free.pop() ?? (await this.nextFree(signal));
    try {
      // A process that was started now would keep the service from ending.
      if (this.hasEnded) throw new OperationalError('The workers have been stopped.');
      return await worker.run<Result>(job, signal);
    } finally {
      const [next] = this.waiting;
      if (next) next(worker);
      else this.free.push(worker);
    }
  }

  /** Jobs that are running or waiting fail, and so do any that come later. */
  end(): void {
    this.hasEnded = true;
    for (const worker of this.workers) worker.end();
  }

  private nextFree(signal: AbortSignal): Promise<WorkerProcess> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.waiting.delete(take);
        reject(signal.reason as Error);
      };
      const take = (worker: WorkerProcess): void => {
        this.waiting.delete(take);
        signal.removeEventListener('abort', giveUp);
        resolve(worker);
      };
      this.waiting.add(take);
      signal.addEventListener('abort', giveUp);
    });
  }
}
