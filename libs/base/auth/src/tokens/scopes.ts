/** Create, read, update, delete and search. */
export type Right = 'c' | 'r' | 'u' | 'd' | 's';

const V1_RIGHTS = new Map([
  ['read', 'rs'],
  ['write', 'cud'],
  ['*', 'cruds'],
]);

/** A scope with its letters out of order, or with a filter (which we do not enforce), grants nothing. */
const SCOPE = /^system\/(?:DocumentReference|\*)\.(read|write|\*|c?r?u?d?s?)$/;

/** Whether any of the SMART scopes, in v1 or v2 spelling, gives a system this right over DocumentReference. */
export function grants(scopes: string[], right: Right): boolean {
  return scopes.some((scope) => {
    const rights = SCOPE.exec(scope)?.[1] ?? '';
    return (V1_RIGHTS.get(rights) ?? rights).includes(right);
  });
}
