// An id begins with the time at which it was made, so dates can bound a walk through an index of ids.

/** Allows for replicas whose clocks differ. */
const MARGIN_MS = 60 * 60_000;

/** Below the id of anything that arrived at this time or later. */
export const idBefore = (time: Date): string => firstIdAt(time.getTime() - MARGIN_MS);

/** Above the id of any submission that arrived by this time. A document's id can be made much later. */
export const idAfter = (time: Date): string => firstIdAt(time.getTime() + MARGIN_MS);

function firstIdAt(milliseconds: number): string {
  return Math.max(0, milliseconds).toString(16).padStart(12, '0').padEnd(32, '0');
}
