import { STATUSES, type Document } from '@gpdocs/inbox';

/** Each step in a document's life makes a version, and so does its being linked to a target that came later. */
export function versionOf({ history, details }: Document): number {
  return Math.max(history.length, 1) + (details.linkedAt ? 1 : 0);
}

/** The document as it stood at an earlier version. */
export function atVersion(document: Document, version: number): Document | undefined {
  const latest = versionOf(document);
  if (version === latest) return document;
  if (!Number.isInteger(version) || version < 1 || version > latest) return undefined;

  const { linkedAt, appends } = document.details;
  const beforeLink = linkedAt ? Math.max(document.history.filter(({ at }) => at <= linkedAt).length, 1) : Infinity;
  const isLinked = version > beforeLink;
  const history = document.history.slice(0, isLinked ? version - 1 : version);
  const { at = document.receivedAt.toISOString() } = history.at(-1) ?? {};
  return {
    ...document,
    history,
    status: history.flatMap(({ event }) => STATUSES.filter((status) => status === event)).at(-1) ?? 'new',
    updatedAt: new Date(linkedAt && version === beforeLink + 1 ? linkedAt : at),
    replaces: linkedAt && !isLinked ? null : document.replaces,
    replacedBy: history.some((entry) => entry.event === 'superseded') ? document.replacedBy : null,
    details: {
      ...document.details,
      linkedAt: isLinked ? linkedAt : undefined,
      appends: appends && linkedAt && !isLinked ? { target: appends.target } : appends,
    },
  };
}
