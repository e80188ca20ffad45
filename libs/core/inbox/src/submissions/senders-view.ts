import { decisionOn, type Document, isRecalled } from '../documents/document';

/** A document without the practice's own work on it, and without a decision that may yet be undone, or was. */
export function asSenderSees(document: Document): Document {
  const { work, details, undoUntil, undoStatus } = document;
  const held = undoUntil && undoUntil > new Date() ? decisionOn(document) : undefined;
  const history = document.history.filter((entry) => entry !== held && !['undone', 'reopened'].includes(entry.event));
  return {
    ...document,
    ...(held && { decidedAt: null, status: isRecalled(document) ? document.status : (undoStatus ?? 'new') }),
    history,
    updatedAt: history.length < document.history.length ? new Date(history.at(-1)?.at ?? 0) : document.updatedAt,
    queue: work.firstQueue ?? document.queue,
    urgent: details.urgent ?? false,
    work: {},
  };
}
