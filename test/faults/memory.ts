/** Megabytes, after a full collection, once so many letters had been acknowledged. */
export type Sample = { letters: number; heap: number; resident: number; workers?: number };

/** How far the last quarter of a run may stand above the second. The first is for warming up. */
const MOST_GROWTH = { heap: 1.1, resident: 1.15 };

export function toSample(letters: number, { heapUsed, rss }, workers: { rss: number }[]): Sample {
  const megabytes = (bytes: number) => Number((bytes / 2 ** 20).toFixed(1));
  return {
    letters,
    heap: megabytes(heapUsed),
    resident: megabytes(rss),
    workers: megabytes(workers.reduce((sum, worker) => sum + worker.rss, 0)),
  };
}

/** The median in each quarter of the run's letters, and the names of the figures that are not flat. */
export function judgeMemory(samples: Sample[]) {
  const total = samples.at(-1).letters;
  const quarters = [1, 2, 3, 4].map((quarter) => {
    const within = samples.filter(({ letters }) => Math.ceil((4 * letters) / total) === quarter);
    const median = (name) => within.map((sample) => sample[name]).sort((a, b) => a - b)[within.length >> 1];
    return { heap: median('heap'), resident: median('resident'), workers: median('workers') };
  });
  const grew = Object.keys(MOST_GROWTH).filter((name) => !(quarters[3][name] <= quarters[1][name] * MOST_GROWTH[name]));
  return { quarters, grew };
}
