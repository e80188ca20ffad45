import { type Random, randomFrom } from '../support/random';

export interface Target {
  seeds: Buffer[];
  mutate(input: Buffer, random: Random): Buffer;
  /** Throws if the input is mishandled. Otherwise it names what happened, so that a new outcome can be told. */
  check(input: Buffer): Promise<string>;
  /** More time than any input has, for work that is slow but grows no faster than the input. */
  extraMs?(input: Buffer): number;
}

const MOST_BYTES = 400_000;
const MOST_KEPT_BYTES = 60_000;
/** Of CPU, so that a busy machine does not count against an input. */
const SLOW_MS = 1500;

/** Mutates the seeds, and then also each input that has led to a new outcome. It keeps the shortest of each finding. */
export async function fuzz(target: Target, seed: string, goOn: (inputs: number) => boolean) {
  const random = randomFrom(seed);
  const kept = [...target.seeds];
  const outcomes = new Set<string>();
  const findings = new Map<string, { error: Error; input: Buffer }>();
  let inputs = 0;
  for (const input of target.seeds) outcomes.add(await target.check(input));
  for (; goOn(inputs); inputs++) {
    let input = random.pick(random.below(2) ? kept : target.seeds);
    for (let changes = random.pick([1, 1, 2, 4]); changes > 0; changes--) input = target.mutate(input, random);
    input = input.subarray(0, MOST_BYTES);
    try {
      const before = process.cpuUsage();
      const outcome = (await target.check(input)).replace(/\d+/g, '');
      const spentMs = process.cpuUsage(before).user / 1000;
      if (spentMs > SLOW_MS + (target.extraMs?.(input) ?? 0)) throw new Error('It was slow.');
      if (!outcomes.has(outcome) && input.length < MOST_KEPT_BYTES) kept.push(input);
      outcomes.add(outcome);
    } catch (error) {
      const kind = `${error.message.split('\n')[0].slice(0, 80)} ${/\n +at .*/.exec(error.stack)?.[0].trim()}`;
      if (!(findings.get(kind)?.input.length <= input.length)) findings.set(kind, { error, input });
    }
  }
  return { inputs, outcomes: outcomes.size, findings };
}
