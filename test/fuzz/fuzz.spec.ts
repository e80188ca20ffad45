import { fuzz } from './fuzz';
import { TARGETS } from './targets';

const INPUTS = 60;

it.each(Object.keys(TARGETS))('finds nothing wrong in a short fuzzing of %s', async (name) => {
  const { outcomes, findings } = await fuzz(TARGETS[name](), process.env.GPDOCS_TEST_SEED ?? '1', (n) => n < INPUTS);
  expect([...findings.keys()]).toEqual([]);
  expect(outcomes).toBeGreaterThan(3);
});
