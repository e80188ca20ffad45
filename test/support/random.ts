import { createHash } from 'node:crypto';

export type Random = ReturnType<typeof randomFrom>;

/** The same choices for the same seed. */
export function randomFrom(seed: string | Buffer) {
  let [block, at] = [createHash('sha512').update(seed).digest(), 0];
  const below = (limit: number): number => {
    if (at === block.length) [block, at] = [createHash('sha512').update(block).digest(), 0];
    return block.readUInt32BE((at += 4) - 4) % Math.max(1, limit);
  };
  return { below, pick: <T>(list: readonly T[]): T => list[below(list.length)] };
}

/** Draws names at random, as from a pack with so many of each. The pack runs out before any card comes again. */
export function dealer(pack: Record<string, number>, seed: string) {
  const random = randomFrom(seed);
  let cards: string[] = [];
  return () => {
    if (cards.length === 0) cards = Object.entries(pack).flatMap(([name, copies]) => Array(copies).fill(name));
    return cards.splice(random.below(cards.length), 1)[0];
  };
}
