import { setTimeout as sleep } from 'node:timers/promises';
import { unavailable } from '@gpdocs/fhir';
import { log } from '@gpdocs/platform';

const FRESH_MS = 5 * 60 * 1000;
const OUTAGE_MS = 24 * 60 * 60 * 1000;
const FETCH_GAP_MS = 1000;

/** Something that the identity provider publishes: cached, and fetched at most once a second however many ask. */
export class RemoteValue<T> {
  private held?: { value: T; fetchedAt: number };
  private failing = false;
  private lastStart = -Infinity;
  private current?: Promise<T>;
  private next?: Promise<T>;

  constructor(private readonly fetch: () => Promise<T>) {}

  /** The cached value while it is fresh. Through an outage it serves for up to a day. */
  async get(): Promise<T> {
    const { held } = this;
    const age = held ? Date.now() - held.fetchedAt : Infinity;
    if (held && age < FRESH_MS) return held.value;
    const renewed = this.current ?? this.latest();
    if (!held || age > OUTAGE_MS) return renewed;
    const best = renewed.catch(() => held.value);
    // Once the provider is known to be down, callers no longer wait for it.
    return this.failing ? held.value : best;
  }

  /** The value from a fetch that starts after this call, so nothing published before the call is missed. */
  latest(): Promise<T> {
    this.next ??= this.fetchInTurn();
    return this.next;
  }

  private async fetchInTurn(): Promise<T> {
    await this.current?.catch(() => undefined);
    await sleep(Math.max(0, this.lastStart + FETCH_GAP_MS - performance.now()));
    this.lastStart = performance.now();
    this.next = undefined;
    this.current = this.fetchNow().finally(() => (this.current = undefined));
    return this.current;
  }

  private async fetchNow(): Promise<T> {
    try {
      const value = await this.fetch();
      this.held = { value, fetchedAt: Date.now() };
      this.failing = false;
      return value;
    } catch (error) {
      if (!this.failing) log.warn({ error }, 'The identity provider cannot be used');
      this.failing = true;
      throw unavailable('The identity provider is not available. Try again shortly.', error);
    }
  }
}
