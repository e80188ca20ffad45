import { child, type Element, text } from './resource';

/** Below zero if all of a FHIR date or time is past, and above zero if all of it is to come. */
function againstNow(written: string | undefined): number {
  if (written === undefined || !/^\d{4}/.test(written)) return 0;
  if (written.includes('T')) return Date.parse(written) - Date.now() || 0;
  const today = new Date().toISOString().slice(0, written.length);
  return written === today ? 0 : written < today ? -1 : 1;
}

/** Whether a name, an identifier or the like is marked as a former one, by its `use` or its `period`. */
export function hasEnded(element: Element | undefined): boolean {
  return element?.use === 'old' || element?.use === 'maiden' || againstNow(text(child(element, 'period'), 'end')) < 0;
}

export function isPresent(element: Element | undefined): boolean {
  return !hasEnded(element) && againstNow(text(child(element, 'period'), 'start')) <= 0;
}

/** Those that hold now. Only if there are none do the others count. */
export function preferPresent(elements: Element[]): Element[] {
  const present = elements.filter(isPresent);
  return present.length > 0 ? present : elements;
}
