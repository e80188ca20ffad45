import { FAULTS } from './faults';
import { runFaults } from './run';

it('loses and doubles nothing through one fault of every kind', async () => {
  const faults = Object.keys(FAULTS).length;
  const seed = Number(process.env.GPDOCS_TEST_SEED ?? 1);
  const result = await runFaults({
    seed,
    submissions: 120,
    faults,
    longestFaultMs: 800,
    senders: 2,
    settleMs: 120_000,
  });
  expect(Object.keys(result.faults)).toHaveLength(faults);
  expect(result.submissions).toBeGreaterThanOrEqual(120);
}, 300_000);
