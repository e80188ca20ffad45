import type { Identifier } from '@gpdocs/inbox';
import { isUuid } from '@gpdocs/platform';

/** A UUID is the same in any letter case, and with or without `urn:uuid:`. */
export function canonical(value: string): string {
  const bare = value.trim().replace(/^urn:uuid:/i, '');
  return isUuid(bare) ? bare.toLowerCase() : value.trim();
}

/** A system tells two identifiers apart only if both give one, and the value is not unique by itself. */
export function sameIdentifier(a: Identifier, b: Identifier): boolean {
  const value = canonical(a.value);
  return value === canonical(b.value) && (!a.system || !b.system || a.system === b.system || isUuid(value));
}

/** Whether a value names one thing in all the world, as a UUID, an OID or a URL does, and a resource's id does not. */
export function isUnique(value: string): boolean {
  return isUuid(canonical(value)) || /^(urn:|https?:\/\/)/i.test(value.trim());
}
