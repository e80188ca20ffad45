import { AsyncLocalStorage } from 'node:async_hooks';

/** Ties together the log lines and audit records of one request, message or job. */
export interface Correlation {
  requestId?: string;
  correlationId: string;
}

const storage = new AsyncLocalStorage<Correlation>();

export function withCorrelation<T>(correlation: Correlation, work: () => T): T {
  return storage.run(correlation, work);
}

export function currentCorrelation(): Correlation | undefined {
  return storage.getStore();
}
