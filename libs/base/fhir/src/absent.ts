import { child, type Element, extensions, text } from './resource';

const DATA_ABSENT_REASON = 'http://hl7.org/fhir/StructureDefinition/data-absent-reason';

/** A primitive with its value or, failing that, with FHIR's way of saying that the value is not known. */
export function valueOrAbsent(name: string, value: string | null | undefined): Element {
  if (value?.trim()) return { [name]: value.trim() };
  return { [`_${name}`]: { extension: [{ url: DATA_ABSENT_REASON, valueCode: 'unknown' }] } };
}

/** Whether a primitive has a value, or says why it has none. */
export function isAccountedFor(holder: Element | undefined, name: string): boolean {
  return Boolean(text(holder, name)) || extensions(child(holder, `_${name}`), DATA_ABSENT_REASON).length > 0;
}
