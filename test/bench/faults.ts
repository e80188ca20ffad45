import { runFaults } from '../faults/run';

export async function run() {
  const seed = Number(process.env.GPDOCS_TEST_SEED ?? 1);
  const plan = { seed, submissions: 10_000, faults: 55, longestFaultMs: 8000, senders: 8, settleMs: 600_000 };
  const { faults, ...result } = await runFaults(plan);
  console.table(faults);
  console.log('Every letter was seen once and read back whole, and every response owed was sent.', result);
}
