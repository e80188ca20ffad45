import { isElement } from '@gpdocs/fhir';

/** As JSON Merge Patch: objects are merged, null removes a field, and anything else replaces it. */
export function merge(had: object, change: object): object {
  const fields = new Map<string, unknown>(Object.entries(had));
  for (const [name, value] of givenIn(change)) {
    const before = fields.get(name);
    // A null that removes nothing is kept, so that a misspelt name is still reported.
    if (value === null && fields.has(name)) fields.delete(name);
    else fields.set(name, isElement(before) && isElement(value) ? merge(before, value) : value);
  }
  return Object.fromEntries(fields);
}

export function givenIn(change: object): [string, unknown][] {
  return Object.entries(change).filter(([, value]) => value !== undefined);
}

export function pick<Row extends object>(row: Row, names: string[]): Partial<Row> {
  return Object.fromEntries(Object.entries(row).filter(([name]) => names.includes(name))) as Partial<Row>;
}
