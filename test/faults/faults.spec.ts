import { FAULTS } from './faults';
import { judgeMemory } from './memory';
import { runFaults } from './run';

it('loses and doubles nothing through one fault of every kind', async () => {
  const faults = Object.keys(FAULTS).length;
  const seed = Number(process.env.GPDOCS_TEST_SEED ?? 1);
  const result = await runFaults({
    seed,
    submissions: 120,
    faults,
    longestFaultMs: 500,
    senders: 2,
    plainWeight: 1,
    pollSeconds: 0.5,
    silenceSeconds: 2,
    settleMs: 120_000,
  });
  expect(result.problems).toEqual({});
  expect(Object.keys(result.faults)).toHaveLength(faults);
  expect(result.readBack).toBeGreaterThanOrEqual(120);
  expect(result.events['letters marked not-fully-read']).toBeGreaterThan(0);
}, 300_000);

it('tells a heap that leaks from one that only warms up', () => {
  const run = (heapAt: (letters: number) => number) =>
    judgeMemory(Array.from({ length: 100 }, (_, n) => ({ letters: n * 1000, heap: heapAt(n * 1000), resident: 300 })));
  expect(run((letters) => Math.min(60 + letters / 500, 90)).grew).toEqual([]);
  expect(run((letters) => 90 + (letters * 300) / 2 ** 20).grew).toEqual(['heap']);
});
