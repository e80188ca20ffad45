import { DateTime } from 'luxon';
import { isPresent } from '@gpdocs/fhir';
import { timeRange, ZONE } from '@gpdocs/platform';

const TIME = /^(\d{4})(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:\.\d{1,9})?)?)?)?)?)?([+-]\d{4})?$/;

/** Some senders write ISO 8601, which differs only in its punctuation. */
function partsOf(written: string): (string | undefined)[] {
  const bare = written.replace(/^(\d{4})-(\d\d)-(\d\d)[T ]?/, '$1$2$3').replaceAll(':', '');
  return TIME.exec(bare.replace(/Z$/, '+0000'))?.slice(1) ?? [];
}

export function offsetOf(written: string): string | undefined {
  return partsOf(written)[6];
}

/** The day as it is written, in FHIR's form. A birth date is never moved by a time zone. */
export function toDate(written: string): string | undefined {
  const date = partsOf(/^\d{8}/.exec(written)?.[0] ?? written)
    .slice(0, 3)
    .filter(Boolean)
    .join('-');
  return timeRange(date, 'utc') && date;
}

/** Whether today lies between two dates, either of which may be empty. */
export function holdsToday(from: string, until: string): boolean {
  return isPresent({ period: { start: from && toDate(from), end: until && toDate(until) } });
}

/** In FHIR's form. A time with no offset has the message's, and failing that London's. */
export function toDateTime(written: string, messageOffset?: string): string | undefined {
  const [, , , hour, minute = '00', second = '00', offset = messageOffset] = partsOf(written);
  const date = toDate(written);
  if (!date || !hour) return date;
  if (offset && !/^.(0\d|1[0-4])[0-5]\d$/.test(offset)) return undefined;
  const local = `${date}T${hour}:${minute}:${second}`;
  const time = offset ? DateTime.fromISO(local + offset, { setZone: true }) : DateTime.fromISO(local, { zone: ZONE });
  return time.isValid ? time.toFormat("yyyy-MM-dd'T'HH:mm:ssZZ") : undefined;
}
