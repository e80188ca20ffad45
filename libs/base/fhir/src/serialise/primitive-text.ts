import { isPlaceholder } from '../parse/attachments';
import { spellingOf, type Container } from '../spelling';

/** A primitive as its sender wrote it. */
export function primitiveText(container: Container, key: string | number, value: string | number | boolean): string {
  if (typeof value !== 'string') return spellingOf(container, key, value) ?? String(value);
  if (!isPlaceholder(value)) return value;
  const content = spellingOf(container, key, value);
  if (content === undefined) throw new Error('A base64 placeholder was copied without cloneElement.');
  return content;
}
