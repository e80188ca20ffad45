import { isElement, type Element, type Json } from './resource';

export type Container = Element | Json[];

/** What a sender wrote, where the value in the tree does not show it: `0.700`, or an attachment kept aside. */
interface Spelling {
  value: Json;
  text: () => string;
}

const spellings = new WeakMap<Container, Map<string | number, Spelling>>();

export function rememberSpelling(container: Container, key: string | number, value: Json, text: () => string): void {
  const known = spellings.get(container) ?? new Map<string | number, Spelling>();
  spellings.set(container, known.set(key, { value, text }));
}

export function rememberNumber(container: Container, key: string | number, written: string): void {
  const value = Number(written);
  if (String(value) !== written) rememberSpelling(container, key, value, () => written);
}

/** How the sender wrote the value under a key or index, unless it has been changed since. */
export function spellingOf(container: Container, key: string | number, value: Json): string | undefined {
  const spelling = spellings.get(container)?.get(key);
  return spelling?.value === value ? spelling.text() : undefined;
}

/** Plain assignment to `__proto__` would change the prototype. */
export function setOwn(element: Element, key: string, value: Json | undefined): void {
  if (key !== '__proto__') element[key] = value;
  else Object.defineProperty(element, key, { value, enumerable: true, writable: true, configurable: true });
}

/** A deep copy that keeps decimals as they were sent. */
export function cloneElement<T extends Element>(element: T): T {
  const copy: Element = {};
  for (const [key, value] of Object.entries(element)) setOwn(copy, key, value === undefined ? value : clone(value));
  return withSpellings(element, copy) as T;
}

function clone(value: Json): Json {
  if (Array.isArray(value)) return withSpellings(value, value.map(clone));
  return isElement(value) ? cloneElement(value) : value;
}

function withSpellings<T extends Container>(original: Container, copy: T): T {
  const known = spellings.get(original);
  if (known) spellings.set(copy, new Map(known));
  return copy;
}
