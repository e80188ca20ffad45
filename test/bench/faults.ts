import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { judgeMemory } from '../faults/memory';
import { type Result, runFaults } from '../faults/run';
import { ROOT } from '../support/cli';

/** A shorter run is still warming up when it ends. */
const LETTERS_TO_JUDGE_MEMORY = 20_000;
const RESULT = join(ROOT, '.cache', 'faults.json');

const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

/** Kept as it goes, so that a run which fails or is stopped still leaves its figures. */
function report(result: Result) {
  writeFileSync(RESULT, JSON.stringify(result, undefined, 1));
  const { seconds, acknowledged, readBack, faults, memory, problems } = result;
  const { heap, resident } = memory.at(-1) ?? {};
  console.log(
    `${seconds.all} s: ${acknowledged} acknowledged, ${readBack} read back, ${sum(Object.values(faults))} faults, ` +
      `heap ${heap} MB, resident ${resident} MB, ${sum(Object.values(problems).map(({ times }) => times))} problems`,
  );
}

export async function run() {
  const submissions = Number(process.env.GPDOCS_BENCH_LETTERS ?? 100_000);
  mkdirSync(join(RESULT, '..'), { recursive: true });
  const result = await runFaults({
    seed: Number(process.env.GPDOCS_TEST_SEED ?? 1),
    submissions,
    faults: Math.ceil((submissions * 300) / 100_000),
    longestFaultMs: 2000,
    senders: 24,
    plainWeight: 3,
    pollSeconds: 2,
    silenceSeconds: 90,
    settleMs: 600_000,
    onProgress: report,
  });
  const { ways, faults, events, logged, memory, audit, seconds, problems } = result;
  for (const table of [ways, faults, events, logged, seconds]) console.table(table);
  if (submissions >= LETTERS_TO_JUDGE_MEMORY) {
    const { quarters, grew } = judgeMemory(memory);
    console.log('The replica that was never killed, in MB, for each quarter of the letters');
    console.table(quarters);
    if (grew.length > 0) problems['Memory grew'] = { times: grew.length, examples: grew };
  }
  console.log(audit);
  report(result);
  expect(problems).toEqual({});
}
