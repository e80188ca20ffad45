import { DateTime, type DurationLike } from 'luxon';

/** Applies wherever no zone is given, whatever the host's setting. */
export const ZONE = 'Europe/London';

const FHIR_TIME = /^\d{4}(-\d\d(-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?)?)?$/;
const CALENDAR_WIDTHS: DurationLike[] = [{ years: 1 }, { months: 1 }, { days: 1 }];
const CLOCK_WIDTHS_MS = [60_000, 1000, 1];

/** A FHIR date or time is as wide as its precision. `end` is the first instant after it. */
export function timeRange(written: string, zone = ZONE): { start: Date; end: Date } | undefined {
  const parts = FHIR_TIME.exec(written);
  // Looking up London's offset is slow, and needless where the time brings its own.
  const start = parts && DateTime.fromISO(written, { zone: parts[6] ? 'utc' : zone });
  if (!start?.isValid || start.year < 1) return undefined;
  const precision = parts?.slice(1, 6).filter(Boolean).length ?? 0;
  const width = CALENDAR_WIDTHS[precision];
  const end = width ? start.plus(width).toMillis() : start.toMillis() + (CLOCK_WIDTHS_MS[precision - 3] ?? 1);
  return { start: start.toJSDate(), end: new Date(end) };
}
