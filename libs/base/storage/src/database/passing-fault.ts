// SQLSTATE: connection exceptions, lack of resources, shutdown or cancellation, lost races, and a standby's refusal.
const PASSING_STATE = /^(08|53|57|40001|40P01|55P03|25006|25P03)/;
const SOCKET_FAULT = /^E(CONN|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|HOST|NET)/;
// The faults that pg raises itself have no code.
const DRIVER_FAULT = /^(Connection terminated|Query read timeout|timeout |Client (has encountered|was closed))/;

/** Whether the same statement may work on another connection, a moment later. */
export function isPassingFault(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { code } = error as { code?: unknown };
  if (typeof code === 'string') return PASSING_STATE.test(code) || SOCKET_FAULT.test(code);
  return DRIVER_FAULT.test(error.message);
}
