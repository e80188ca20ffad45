import { validateSync } from 'class-validator';
import { badRequest } from '@gpdocs/fhir';
import { isUuid, timeRange } from '@gpdocs/platform';

/** A form or a query, as it came. */
export type Fields = Record<string, unknown>;

/** Undefined if blank. A browser sends each line break as two characters, though it counts them as one. */
export function field(fields: Fields, name: string): string | undefined {
  const value = fields[name];
  return (typeof value === 'string' && value.replaceAll('\r\n', '\n').trim()) || undefined;
}

export function idField(fields: Fields, name: string): string | undefined {
  const value = field(fields, name);
  if (value !== undefined && !isUuid(value)) throw brokenLink(name);
  return value;
}

export function choiceField<Choice extends string>(
  fields: Fields,
  name: string,
  choices: Record<Choice, unknown>,
): Choice | undefined {
  const value = field(fields, name);
  if (value !== undefined && !Object.hasOwn(choices, value)) throw brokenLink(name);
  return value as Choice | undefined;
}

/** The instants between which a day, as a date field gives it, runs. */
export function dayRange(written: string | undefined): ReturnType<typeof timeRange> {
  return written && /^\d{4}-\d\d-\d\d$/.test(written) ? timeRange(written) : undefined;
}

export function brokenLink(name: string): Error {
  return badRequest(`The "${name}" in this address is not valid. Check that the whole link was copied.`, name);
}

/** The fields that break the rules of one of the API's bodies. */
export function faultyFields(body: object): string[] {
  return validateSync(body).map(({ property }) => property);
}

export const NOTE_FAULT = 'The note must be plain text of 2,000 characters or fewer';
