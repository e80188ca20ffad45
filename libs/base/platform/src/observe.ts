import type { ObservableResult } from '@opentelemetry/api';
import { log } from './log';
import { meter } from './spans';

/** Bucket edges for anything that a caller waits for. */
export const SECONDS = { explicitBucketBoundaries: [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60] };

/** A gauge that is read at each scrape. If the reading fails, the other metrics are still served. */
export function observe(name: string, description: string, read: (gauge: ObservableResult) => unknown): void {
  meter()
    .createObservableGauge(name, { description })
    .addCallback(async (gauge) => {
      try {
        await read(gauge);
      } catch (error) {
        log.warn({ metric: name, error }, 'metric could not be read');
      }
    });
}
