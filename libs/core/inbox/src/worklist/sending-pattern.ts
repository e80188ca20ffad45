export const HOUR_MS = 60 * 60 * 1000;
/** No silence shorter than this is worth a telephone call. */
export const SHORTEST_SILENCE_HOURS = 4;

const WEEK = 7 * 24;
const WEEKDAYS = 5 * 24;
/** From a Monday to the Thursday on which time begins. Days are UTC's, which is near enough. */
const EPOCH = 3 * 24;
const MARGIN = 1.5;

export interface SendingPattern {
  /** Its weekends are not counted. */
  weekdaysOnly: boolean;
  /** The longest that it usually goes without sending. */
  usualGapHours: number;
}

/** From one time in each hour in which a sender sent, in any order. Undefined if that is too little to judge by. */
export function patternOf(times: Date[]): SendingPattern | undefined {
  const hours = times.map(hourOf).sort((a, b) => a - b);
  const span = (hours.at(-1) ?? 0) - (hours[0] ?? 0);
  if (hours.length < 4 || span < 48) return undefined;
  const days = [...new Set(hours.map((hour) => Math.floor(hour / 24)))];
  const weekdaysOnly = days.filter((day) => day % 7 >= 5).length < days.length / 10;
  const clock = hours.map((hour) => counted(hour, weekdaysOnly));
  const gaps = clock.slice(1).map((hour, n) => hour - (clock[n] ?? hour));
  // A bank holiday or an earlier outage is no part of its pattern.
  const unusual = Math.min(2, Math.floor(span / (3 * WEEK)), Math.floor(gaps.length / 6));
  return { weekdaysOnly, usualGapHours: gaps.sort((a, b) => b - a)[unusual] ?? 0 };
}

export function isQuiet({ weekdaysOnly, usualGapHours }: SendingPattern, lastHeard: Date, now: Date): boolean {
  const silence = counted(hourOf(now), weekdaysOnly) - counted(hourOf(lastHeard), weekdaysOnly);
  return silence > Math.max(SHORTEST_SILENCE_HOURS, MARGIN * usualGapHours);
}

function hourOf(time: Date): number {
  return time.getTime() / HOUR_MS + EPOCH;
}

/** The reading of a clock that stands still at weekends, if they are not counted. */
function counted(hour: number, weekdaysOnly: boolean): number {
  return weekdaysOnly ? Math.floor(hour / WEEK) * WEEKDAYS + Math.min(hour % WEEK, WEEKDAYS) : hour;
}
