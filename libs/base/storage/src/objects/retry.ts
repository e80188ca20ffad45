import { type OutcomeError, unavailable } from '@gpdocs/fhir';
import { log, OperationalError } from '@gpdocs/platform';
import { backOff } from '../back-off';

/** Stalls are slow to show, so retries are limited by time as well as by count. */
const RETRY_FOR_MS = 2500;
const ATTEMPTS = 6;
const SLOWEST_BYTES_PER_MS = 10_000;

export function storeUnavailable(cause: unknown): OutcomeError {
  return unavailable('The document store is not available. Try again shortly.', cause);
}

/** The extra time that a store may take to flush an object of this size. */
export function flushAllowanceMs(size: number): number {
  return Math.ceil(size / SLOWEST_BYTES_PER_MS);
}

export async function withRetries<T>(work: () => Promise<T>): Promise<T> {
  let firstFault: number | undefined;
  for (let attempts = 1; ; attempts++) {
    try {
      return await work();
    } catch (error) {
      // Our own verdict, which a second attempt would only repeat.
      if (error instanceof OperationalError) throw error;
      if (attempts === 1) log.warn({ error }, 'The object store failed; trying again');
      firstFault ??= performance.now();
      if (attempts === ATTEMPTS || performance.now() - firstFault > RETRY_FOR_MS) throw storeUnavailable(error);
    }
    await backOff(attempts);
  }
}
