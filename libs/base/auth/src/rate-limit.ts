import { Injectable } from '@nestjs/common';
import type { Actor } from '@gpdocs/audit';
import { errorIssue, OutcomeError } from '@gpdocs/fhir';
import { OperationalError, Settings } from '@gpdocs/platform';
import { Database, prepared } from '@gpdocs/storage';
import { type Attempt, Denials } from './denials';

// One statement with no transaction around it, so the row is locked only while it runs.
const COUNT = prepared(`
  INSERT INTO rate_window AS held (client, ends_at, used) VALUES ($1, now() + interval '1 minute', $2)
  ON CONFLICT (client) DO UPDATE SET
    used = CASE WHEN held.ends_at > now() THEN held.used + $2 ELSE $2 END,
    ends_at = CASE WHEN held.ends_at > now() THEN held.ends_at ELSE excluded.ends_at END
  RETURNING used, least(60, ceil(extract(epoch FROM ends_at - now())))::int AS seconds`);

const MOST_AHEAD = 20;

/** A request's place in its client's minute, from 1, and the seconds that the minute has left. */
interface Ticket {
  place: number;
  seconds: number;
}

interface Waiter {
  resolve(ticket: Ticket): void;
  reject(error: unknown): void;
}

/** Counts each client's requests in PostgreSQL, over all replicas. A client's minute starts with its first request. */
@Injectable()
export class RateLimit {
  /** For each client that is being counted, the requests that have come since. They share the next statement. */
  private readonly waiting = new Map<string, Waiter[]>();
  /** Places that were counted ahead, which save a busy client a query on most requests. */
  private readonly held = new Map<string, { spare: number; used: number; until: number }>();

  constructor(
    private readonly database: Database,
    private readonly denials: Denials,
    private readonly settings: Settings,
  ) {}

  /** Throws a 429 past the limit, and a 503 if the database is down. */
  async admit(request: Attempt, caller: Actor): Promise<void> {
    const limit = this.settings.env.GPDOCS_RATE_LIMIT;
    if (limit === 0 || this.takeSpare(caller.client)) return;
    const { place, seconds } = await this.ticket(caller.client);
    if (place <= limit) return;
    const text = `This client has made its ${limit} requests for the minute. Try again in ${seconds} seconds.`;
    const issue = errorIssue('throttled', 'BAD_REQUEST', text, 'http');
    const refusal = new OutcomeError(429, [issue], { 'retry-after': String(seconds) });
    // Only the first is audited, so that a flood cannot fill the trail.
    throw place === limit + 1 ? await this.denials.record(request, caller, refusal) : refusal;
  }

  private takeSpare(client: string): boolean {
    const held = this.held.get(client);
    return held !== undefined && Date.now() < held.until && held.spare-- > 0;
  }

  /** So few, and so far from the limit, that a replica which never uses them costs the client a thousandth of it. */
  private placesAhead(client: string): number {
    const limit = this.settings.env.GPDOCS_RATE_LIMIT;
    const held = this.held.get(client);
    const busy = held !== undefined && Date.now() < held.until && held.used < limit / 2;
    return busy ? Math.min(Math.floor(limit / 1000), MOST_AHEAD) : 0;
  }

  private ticket(client: string): Promise<Ticket> {
    return new Promise((resolve, reject) => {
      const queue = this.waiting.get(client);
      if (queue) queue.push({ resolve, reject });
      else void this.serve(client, [{ resolve, reject }]);
    });
  }

  private async serve(client: string, queue: Waiter[]): Promise<void> {
    this.waiting.set(client, queue);
    while (queue.length > 0) {
      const [count, ahead] = [queue.length, this.placesAhead(client)];
      try {
        const [window] = await this.database.rows<{ used: number; seconds: number }>(COUNT, [client, count + ahead]);
        if (!window) throw new OperationalError('A request was not counted.');
        const { used, seconds } = window;
        const spare = used <= this.settings.env.GPDOCS_RATE_LIMIT ? ahead : 0;
        this.held.set(client, { spare, used, until: Date.now() + (seconds - 1) * 1000 });
        let place = used - count - ahead;
        for (const waiter of queue.splice(0, count)) waiter.resolve({ place: ++place, seconds });
      } catch (error) {
        // Those that came meanwhile too, or they would sit through the same outage twice.
        for (const waiter of queue.splice(0)) waiter.reject(error);
      }
    }
    this.waiting.delete(client);
  }
}
