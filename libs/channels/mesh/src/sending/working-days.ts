import { DateTime } from 'luxon';
import { ZONE } from '@gpdocs/platform';

export const DAY_MS = 24 * 60 * 60 * 1000;

/** The instant that lies this many days back, counting only Monday to Friday. Bank holidays count as working days. */
export function workingDaysBefore(now: Date, days: number): Date {
  let end = DateTime.fromJSDate(now, { zone: ZONE });
  for (let left = days * DAY_MS; left > 0;) {
    const start = end.minus(1).startOf('day');
    const worked = start.weekday <= 5 ? end.toMillis() - start.toMillis() : 0;
    end = worked >= left ? end.minus(Math.round(left)) : start;
    left -= worked;
  }
  return end.toJSDate();
}
