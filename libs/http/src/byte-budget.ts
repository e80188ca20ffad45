import { Injectable } from '@nestjs/common';
import { type OutcomeError, unavailable } from '@gpdocs/fhir';
import { observe, Settings } from '@gpdocs/platform';

const WAIT_MS = 20_000;

/** One piece of work's share of the budget. */
export interface Lease {
  /** Waits for room. Take all that is needed at once: two that each wait for more would block each other. */
  take(bytes: number): Promise<void>;
  /** For input whose size shows only as it comes. Throws if there is no room now. */
  takeNow(bytes: number): void;
}

interface Waiter {
  bytes: number;
  admit(): void;
}

/** Bounds the bytes of letters that this replica holds in memory at once. */
@Injectable()
export class ByteBudget {
  private free: number;
  private readonly waiters = new Set<Waiter>();

  constructor(settings: Settings) {
    const limit = (this.free = settings.inFlightBytes);
    observe('gpdocs_in_flight_bytes', 'Bytes of letters held in memory.', (gauge) => gauge.observe(limit - this.free));
    observe('gpdocs_in_flight_limit_bytes', 'The most that may be held.', (gauge) => gauge.observe(limit));
  }

  async lease<T>(work: (lease: Lease) => Promise<T>): Promise<T> {
    let held = 0;
    try {
      return await work({
        take: async (bytes) => {
          if (!this.tryTake(bytes)) await this.waitFor(bytes);
          held += bytes;
        },
        takeNow: (bytes) => {
          if (!this.tryTake(bytes)) throw busy();
          held += bytes;
        },
      });
    } finally {
      this.release(held);
    }
  }

  private tryTake(bytes: number): boolean {
    if (bytes > this.free) return false;
    this.free -= bytes;
    return true;
  }

  private waitFor(bytes: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.waiters.delete(waiter);
        reject(busy());
      }, WAIT_MS);
      const admit = (): void => {
        clearTimeout(timer);
        this.waiters.delete(waiter);
        resolve();
      };
      const waiter = { bytes, admit };
      this.waiters.add(waiter);
    });
  }

  private release(bytes: number): void {
    this.free += bytes;
    for (const waiter of this.waiters) if (this.tryTake(waiter.bytes)) waiter.admit();
  }
}

function busy(): OutcomeError {
  return unavailable('The service is busy with other large letters. Try again shortly.', undefined, 10);
}
