// The built code, as a worker process cannot load TypeScript.
import { WorkerPool } from '../../../dist/libs/base/platform/src';

const pool = new WorkerPool(2, ['--max-old-space-size=32']);
afterAll(() => pool.end());

const run = (task, signal = AbortSignal.timeout(30_000)) => pool.run({ file: require.resolve('./job'), task }, signal);

it('shares two processes among many jobs, and gives them none of its settings', async () => {
  const answers = await Promise.all(Array.from({ length: 20 }, () => run('describe')));
  expect(new Set(answers.map(({ pid }) => pid)).size).toBe(2);
  expect(answers[0].settings).not.toContain('TEST_POSTGRES_URL');
});

it.each([
  ['crash', 'SIGKILL'],
  ['exhaust', 'SIGABRT'],
  ['fail', /^A worker's job failed \(SyntaxError\)\.$/],
])('says that two jobs %s, and does those that were waiting', async (job, cause) => {
  const failures = [run(job), run(job)].map((failure) => expect(failure).rejects.toThrow(cause));
  expect(await Promise.all([run('describe'), run('describe'), run('describe')])).toHaveLength(3);
  await Promise.all(failures);
});

it('gives up on jobs that run or wait for too long, and does the next', async () => {
  const limit = AbortSignal.timeout(300);
  const settled = await Promise.allSettled([...Array.from({ length: 3 }, () => run('hang', limit)), run('describe')]);
  expect(settled.map(({ reason }) => reason?.name)).toEqual([...Array(3).fill('TimeoutError'), undefined]);
});

it('starts no process for the jobs that were waiting when it was ended', async () => {
  const ending = new WorkerPool(1, []);
  const jobs = ['hang', 'describe', 'describe'].map((task) =>
    ending.run({ file: require.resolve('./job'), task }, AbortSignal.timeout(30_000)),
  );
  ending.end();
  expect((await Promise.allSettled(jobs)).map(({ reason }) => reason?.message)).toEqual([
    expect.stringContaining('SIGKILL'),
    ...Array(2).fill('The workers have been stopped.'),
  ]);
});
