import { Injectable } from '@nestjs/common';
import { type OutcomeError, unavailable } from '@gpdocs/fhir';
import { observe, Settings } from '@gpdocs/platform';

const WAIT_MS = 20_000;
const SHARE = 0.75;
const SPARE_BYTES = 16 * 1024 * 1024;

/** One piece of work's share of the budget. */
export interface Lease {
  /** Waits for room. Take all that is needed at once: two that each wait for more would block each other. */
  take(bytes: number): Promise<void>;
  /** For input whose size shows only as it comes. Throws if there is no room now. */
  takeNow(bytes: number): void;
}

interface Waiter {
  holder: string;
  bytes: number;
  admit(): void;
}

/** Bounds the bytes of letters that this replica holds in memory at once. No one holder can take them all. */
@Injectable()
export class ByteBudget {
  private free: number;
  /** The most that one holder may have. */
  private readonly share: number;
  private readonly holdings = new Map<string, number>();
  private readonly waiters = new Set<Waiter>();

  constructor({ inFlightBytes, maxBodyBytes }: Settings) {
    this.share = Math.max(Math.floor(inFlightBytes * SHARE), maxBodyBytes);
    // Even a budget that one body would fill leaves room for other senders' ordinary letters.
    const limit = (this.free = Math.max(inFlightBytes, maxBodyBytes + Math.min(maxBodyBytes, SPARE_BYTES)));
    observe('gpdocs_in_flight_bytes', 'Bytes of letters held in memory.', (gauge) => gauge.observe(limit - this.free));
    observe('gpdocs_in_flight_limit_bytes', 'The most that may be held.', (gauge) => gauge.observe(limit));
  }

  /** `holder` is the client or mailbox that the work is for. */
  async lease<T>(work: (lease: Lease) => Promise<T>, holder = ''): Promise<T> {
    let held = 0;
    try {
      return await work({
        take: async (bytes) => {
          if (!this.tryTake(holder, bytes)) await this.waitFor(holder, bytes);
          held += bytes;
        },
        takeNow: (bytes) => {
          if (!this.tryTake(holder, bytes)) throw busy();
          held += bytes;
        },
      });
    } finally {
      this.release(holder, held);
    }
  }

  private tryTake(holder: string, bytes: number): boolean {
    const held = this.holdings.get(holder) ?? 0;
    // What was stored under a higher limit can still be read, one at a time.
    if (bytes > this.free || (held > 0 && held + bytes > this.share)) return false;
    this.free -= bytes;
    this.holdings.set(holder, held + bytes);
    return true;
  }

  private waitFor(holder: string, bytes: number): Promise<void> {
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
      const waiter = { holder, bytes, admit };
      this.waiters.add(waiter);
    });
  }

  private release(holder: string, bytes: number): void {
    this.free += bytes;
    const left = (this.holdings.get(holder) ?? 0) - bytes;
    if (left > 0) this.holdings.set(holder, left);
    else this.holdings.delete(holder);
    for (const waiter of this.waiters) if (this.tryTake(waiter.holder, waiter.bytes)) waiter.admit();
  }
}

function busy(): OutcomeError {
  return unavailable('The service is busy with other large letters. Try again shortly.', undefined, 10);
}
