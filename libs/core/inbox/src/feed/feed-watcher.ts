import { setTimeout as sleep } from 'node:timers/promises';
import { type BeforeApplicationShutdown, Injectable } from '@nestjs/common';
import { log } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';

const INTERVAL_MS = 150;

interface Waiter {
  practice: string;
  seen: bigint;
  wake(head?: bigint): void;
}

/**
 * Wakes long polls. One query serves all of a replica's waiters, so they hold no connections.
 * Not LISTEN and NOTIFY: NOTIFY makes every commit in the database wait in one line.
 */
@Injectable()
export class FeedWatcher implements BeforeApplicationShutdown {
  private readonly waiters = new Set<Waiter>();
  private watching = false;
  private stopping = false;

  constructor(private readonly database: Database) {}

  /** The feed's last position once it passes `seen`, or undefined if the wait ends first. */
  advance(practice: string, seen: bigint, deadline: number, abandoned: AbortSignal): Promise<bigint | undefined> {
    if (this.stopping || abandoned.aborted) return Promise.resolve(undefined);
    return new Promise((resolve) => {
      const giveUp = (): void => waiter.wake();
      const timer = setTimeout(giveUp, deadline - Date.now());
      const waiter: Waiter = {
        practice,
        seen,
        wake: (head) => {
          clearTimeout(timer);
          abandoned.removeEventListener('abort', giveUp);
          this.waiters.delete(waiter);
          resolve(head);
        },
      };
      abandoned.addEventListener('abort', giveUp);
      this.waiters.add(waiter);
      if (!this.watching) void this.watch();
    });
  }

  beforeApplicationShutdown(): void {
    this.stopping = true;
    for (const waiter of this.waiters) waiter.wake();
  }

  private async watch(): Promise<void> {
    this.watching = true;
    while (this.waiters.size > 0) {
      await this.look().catch((error: unknown) => log.warn({ error }, 'feeds could not be watched'));
      await sleep(INTERVAL_MS);
    }
    this.watching = false;
  }

  private async look(): Promise<void> {
    const rows = await this.database.rows<{ ods: string; head: string | null }>(
      'SELECT ods, (SELECT max(position) FROM document WHERE practice = ods) AS head FROM unnest($1::text[]) AS ods',
      [[...new Set([...this.waiters].map(({ practice }) => practice))]],
    );
    const heads = new Map(rows.map(({ ods, head }) => [ods, BigInt(head ?? 0)]));
    for (const waiter of this.waiters) {
      const head = heads.get(waiter.practice) ?? 0n;
      if (head > waiter.seen) waiter.wake(head);
    }
  }
}
