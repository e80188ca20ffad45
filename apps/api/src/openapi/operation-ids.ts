import type { Operation } from './types';

/** What tells apart the paths that one handler serves. */
const SUFFIXES: [RegExp, string][] = [
  [/\/\{type\}\/\$/, 'OfType'],
  [/\/_history\//, 'Version'],
  [/\/STU3\b/, 'Stu3'],
];

/**
 * For a handler that gives no id. A lone verb takes its controller's noun, so GrantsController's `list` and `get` are
 * `listGrants` and `getGrant`. A name of several words stands as it is.
 */
export function operationIdFor(controller: string, handler: string): string {
  const verb = handler.replace(/\[\d+\]$/, '');
  if (/[A-Z]/.test(verb)) return verb;
  const nouns = controller.replace(/Controller$/, '');
  return verb + (verb === 'list' ? nouns : nouns.replace(/s$/, ''));
}

export function withPathInId(operation: Operation, path: string): Operation {
  const suffixes = SUFFIXES.filter(([pattern]) => pattern.test(path)).map(([, suffix]) => suffix);
  return { ...operation, operationId: operation.operationId + suffixes.join('') };
}
