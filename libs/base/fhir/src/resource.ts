export type FhirVersion = 'R4' | 'STU3';
export type FhirFormat = 'json' | 'xml';

export type Json = string | number | boolean | null | Json[] | Element;

/** A FHIR element in its JSON shape. A sender wrote it, so nothing about its children is assumed. */
export interface Element {
  [name: string]: Json | undefined;
}

export interface Resource extends Element {
  resourceType: string;
}

export function isElement(value: unknown): value is Element {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isResource(value: unknown): value is Resource {
  return isElement(value) && typeof value.resourceType === 'string';
}

/** Every value under a name, whether the sender wrote one or a list. */
export function valuesOf(element: Element | undefined, name: string): Json[] {
  const value = element?.[name];
  if (value === undefined) return [];
  return Array.isArray(value) ? value : [value];
}

export function children(element: Element | undefined, name: string): Element[] {
  return valuesOf(element, name).filter(isElement);
}

export function child(element: Element | undefined, name: string): Element | undefined {
  return first(element?.[name], isElement);
}

export function texts(element: Element | undefined, name: string): string[] {
  return valuesOf(element, name).filter(isText);
}

export function text(element: Element | undefined, name: string): string | undefined {
  return first(element?.[name], isText);
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

function first<T extends Json>(value: Json | undefined, fits: (value: unknown) => value is T): T | undefined {
  if (Array.isArray(value)) return value.find(fits);
  return fits(value) ? value : undefined;
}

export function extensions(element: Element | undefined, url: string): Element[] {
  return children(element, 'extension').filter((extension) => extension.url === url);
}
