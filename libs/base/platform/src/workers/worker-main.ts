// What a worker process runs. It ends when its parent does, as nothing else keeps it alive.

export interface Job {
  /** A module whose default export takes the task. */
  file: string;
  task: unknown;
}

/** An error's message may quote a sender's file, so only its kind comes back. */
export type Answer = { result: unknown } | { failed: string };

async function answer({ file, task }: Job): Promise<Answer> {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const { default: work } = require(file) as { default: (task: unknown) => unknown };
    return { result: await work(task) };
  } catch (error) {
    const { code, name } = error as NodeJS.ErrnoException;
    return { failed: code ?? name };
  }
}

process.on('message', (job: Job) => void answer(job).then((reply) => process.send?.(reply)));
