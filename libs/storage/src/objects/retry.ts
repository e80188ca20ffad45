import { type OutcomeError, unavailable } from '@gpdocs/fhir';
import { log, OperationalError } from '@gpdocs/platform';
import { ExponentialBackoff, handleWhen, halfJitterGenerator, retry } from 'cockatiel';

/** Stalls are slow to show, so retries are limited by time as well as by count. */
const RETRY_FOR_MS = 2500;
const SLOWEST_BYTES_PER_MS = 10_000;

/** An OperationalError is our own verdict, which a second attempt would only repeat. */
const mayPass = (error: unknown): boolean => !(error instanceof OperationalError);

const policy = retry(handleWhen(mayPass), {
  maxAttempts: 5,
  backoff: new ExponentialBackoff({ initialDelay: 150, maxDelay: 1000, generator: halfJitterGenerator }),
});

export function storeUnavailable(cause: unknown): OutcomeError {
  return unavailable('The document store is not available. Try again shortly.', cause);
}

/** The extra time that a store may take to flush an object of this size. */
export function flushAllowanceMs(size: number): number {
  return Math.ceil(size / SLOWEST_BYTES_PER_MS);
}

export async function withRetries<T>(work: () => Promise<T>): Promise<T> {
  const patience = new AbortController();
  let firstFault: number | undefined;
  try {
    return await policy.execute(async () => {
      try {
        return await work();
      } catch (error) {
        if (firstFault === undefined && mayPass(error)) log.warn({ error }, 'The object store failed; trying again');
        firstFault ??= performance.now();
        if (performance.now() - firstFault > RETRY_FOR_MS) patience.abort();
        throw error;
      }
    }, patience.signal);
  } catch (error) {
    throw mayPass(error) ? storeUnavailable(error) : error;
  }
}
