// Each export is also a filter in the templates.
import { DateTime } from 'luxon';
import type { Patient } from '@gpdocs/inbox';
import { ZONE } from '@gpdocs/platform';

const LONDON = { zone: ZONE, locale: 'en-GB' };
const NUMBER = new Intl.NumberFormat('en-GB');
/** By the length of a FHIR date, which may be a year or a month alone. */
const DATE_FORMATS: Record<number, string> = { 4: 'yyyy', 7: 'MMM yyyy', 10: 'd MMM yyyy' };

export function number(value: number): string {
  return NUMBER.format(value);
}

export function count(value: number, noun: string): string {
  return `${number(value)} ${noun}${value === 1 ? '' : 's'}`;
}

/** An instant in London's time, or a FHIR date to its own precision. What cannot be read is shown as it was written. */
export function when(value: Date | string): string {
  const written = typeof value === 'string' ? value : value.toISOString();
  const time = DateTime.fromISO(written, LONDON);
  return time.isValid ? time.toFormat(DATE_FORMATS[written.length] ?? 'd MMM yyyy, HH:mm') : written;
}

export function day(instant: string): string {
  return DateTime.fromISO(instant, LONDON).toFormat('d MMM yyyy');
}

export function age(since: Date): string {
  const minutes = Math.floor((Date.now() - since.getTime()) / 60_000);
  if (minutes < 1) return 'Under a minute';
  if (minutes < 60) return count(minutes, 'minute');
  return minutes < 48 * 60 ? count(Math.floor(minutes / 60), 'hour') : count(Math.floor(minutes / (24 * 60)), 'day');
}

/** The family name first and in capitals, so that the two are never taken for each other. */
export function patientName(patient: Patient | null): string {
  if (!patient) return 'Patient not identified';
  return [patient.family?.toUpperCase(), patient.given.join(' ')].filter(Boolean).join(', ') || 'Name not given';
}

export function nhsNumber(value: string): string {
  return value.replace(/^(\d{3})(\d{3})(\d{4})$/, '$1 $2 $3');
}

/** `care-plan` as "Care plan". */
export function words(code: string): string {
  return code.charAt(0).toUpperCase() + code.slice(1).replace(/[-_]/g, ' ');
}

export function fileSize(bytes: number): string {
  return bytes < 1024 * 1024 ? `${Math.ceil(bytes / 1024)} KB` : `${(bytes / 1024 / 1024).toFixed(1)} MB`;
}
