import type { Element, Json } from '../resource';
import type { Container } from '../spelling';
import { primitiveText } from './primitive-text';

export function toJson(element: Element): string {
  const members = Object.entries(element).flatMap(([key, value]) =>
    value === undefined ? [] : `${JSON.stringify(key)}:${write(element, key, value)}`,
  );
  return `{${members.join(',')}}`;
}

function write(container: Container, key: string | number, value: Json): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return `[${value.map((item, index) => write(value, index, item ?? null)).join(',')}]`;
  if (typeof value === 'object') return toJson(value);
  const text = primitiveText(container, key, value);
  return typeof value === 'string' ? JSON.stringify(text) : text;
}
