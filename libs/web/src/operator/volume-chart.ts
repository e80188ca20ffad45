import type { DailyVolume } from '@gpdocs/inbox';

/** Bars in percentages of the plot, so that it fills any width and its labels keep their size. */
export function volumeChart(days: DailyVolume[]): object {
  const most = Math.max(1, ...days.map(({ received }) => received));
  const step = 10 ** Math.floor(Math.log10(most));
  const top = Math.ceil(most / step) * step;
  // A day with anything at all must not look like a day with nothing.
  const height = (count: number): number => (count === 0 ? 0 : Math.max(1, Math.round((count / top) * 1000) / 10));
  const slot = 100 / days.length;
  return {
    top,
    received: days.reduce((sum, day) => sum + day.received, 0),
    refused: days.reduce((sum, day) => sum + day.refused, 0),
    days: days.map((day, index) => ({
      ...day,
      x: ((index + 0.15) * slot).toFixed(2),
      width: (slot * 0.7).toFixed(2),
      receivedHeight: height(day.received),
      refusedHeight: height(day.refused),
    })),
  };
}
