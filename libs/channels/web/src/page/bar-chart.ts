export interface Bars {
  day: string;
  first: number;
  second: number;
}

/** Two bars for each day, in percentages of the plot, so that it fills any width and its labels keep their size. */
export function barChart(days: Bars[]): object {
  const most = Math.max(1, ...days.flatMap(({ first, second }) => [first, second]));
  const step = 10 ** Math.floor(Math.log10(most));
  const top = Math.ceil(most / step) * step;
  // A day with anything at all must not look like a day with nothing.
  const height = (count: number): number => (count === 0 ? 0 : Math.max(1, Math.round((count / top) * 1000) / 10));
  const slot = 100 / days.length;
  return {
    top,
    width: (slot * 0.38).toFixed(2),
    totals: (['first', 'second'] as const).map((bar) => days.reduce((sum, day) => sum + day[bar], 0)),
    days: days.map(({ day, first, second }, index) => ({
      day,
      bars: [first, second].map((count, nth) => ({
        count,
        x: ((index + 0.12 + nth * 0.38) * slot).toFixed(2),
        height: height(count),
      })),
    })),
  };
}
