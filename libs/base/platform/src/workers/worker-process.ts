import { type ChildProcess, fork } from 'node:child_process';
import { join } from 'node:path';
import { OperationalError } from '../log';
import type { Answer, Job } from './worker-main';

const IDLE_MS = 60_000;

/** The process ended with a job in hand: it ran out of memory, crashed, or was killed. */
export class WorkerEnded extends OperationalError {
  constructor(readonly signal: NodeJS.Signals | null) {
    super(`A worker process ended before it had answered (${signal ?? 'no signal'}).`);
  }
}

/**
 * Does one job at a time in a child process, which it starts when there is none. A thread would not do: one that
 * exhausts its heap, or crashes in native code, can take the whole service with it.
 */
export class WorkerProcess {
  private child?: ChildProcess;
  private idle?: NodeJS.Timeout;

  /** `flags` are Node's, and set the limits of memory. */
  constructor(private readonly flags: string[]) {}

  /** The signal ends the process, and so the work. */
  async run<Result>(job: Job, signal?: AbortSignal): Promise<Result> {
    signal?.throwIfAborted();
    clearTimeout(this.idle);
    const child = (this.child ??= this.start());
    const end = (): void => this.end();
    signal?.addEventListener('abort', end);
    try {
      const answer = await ask(child, job);
      if ('failed' in answer) throw new OperationalError(`A worker's job failed (${answer.failed}).`);
      this.idle = setTimeout(end, IDLE_MS).unref();
      return answer.result as Result;
    } catch (error) {
      end();
      signal?.throwIfAborted();
      throw error;
    } finally {
      signal?.removeEventListener('abort', end);
    }
  }

  end(): void {
    this.child?.kill('SIGKILL');
    this.child = undefined;
  }

  private start(): ChildProcess {
    const child = fork(join(__dirname, 'worker-main.js'), {
      execArgv: this.flags,
      // It opens what strangers send, so it is given none of our keys, and cannot write to the log.
      env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
      stdio: 'ignore',
      serialization: 'advanced',
    });
    const forget = (): void => {
      if (this.child === child) this.child = undefined;
    };
    return child.on('exit', forget).on('error', forget);
  }
}

function ask(child: ChildProcess, job: Job): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const ended = (_code: unknown, signal: NodeJS.Signals | null): void => reject(new WorkerEnded(signal));
    child.once('exit', ended).once('error', reject);
    child.once('message', (answer: Answer) => {
      child.off('exit', ended).off('error', reject);
      resolve(answer);
    });
    child.send(job);
  });
}
