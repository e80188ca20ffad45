import type { Element, Json } from '../resource';
import type { Container } from '../spelling';
import { primitiveText } from './primitive-text';

export function toJson(element: Element): string {
  let members = '';
  for (const key of Object.keys(element)) {
    const value = element[key];
    if (value !== undefined) members += `${members && ','}${JSON.stringify(key)}:${write(element, key, value)}`;
  }
  return `{${members}}`;
}

function write(container: Container, key: string | number, value: Json): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return `[${value.map((item, index) => write(value, index, item ?? null)).join(',')}]`;
  if (typeof value === 'object') return toJson(value);
  const text = primitiveText(container, key, value);
  return typeof value === 'string' ? JSON.stringify(text) : text;
}
