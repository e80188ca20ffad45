import { createHash } from 'node:crypto';

export function seeded(seed: number | string) {
  let count = 0;
  return () => createHash('sha256').update(`${seed}/${count++}`).digest().readUInt32BE() / 2 ** 32;
}

/** Draws names at random, as from a pack with so many of each. The pack runs out before any card comes again. */
export function dealer(pack: Record<string, number>, random: () => number) {
  let cards: string[] = [];
  return () => {
    if (cards.length === 0) cards = Object.entries(pack).flatMap(([name, copies]) => Array(copies).fill(name));
    return cards.splice(Math.floor(random() * cards.length), 1)[0];
  };
}
