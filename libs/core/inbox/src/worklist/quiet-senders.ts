import type { Database } from '@gpdocs/storage';
import { HOUR_MS, isQuiet, patternOf, type SendingPattern, SHORTEST_SILENCE_HOURS } from './sending-pattern';

export interface QuietSender extends SendingPattern {
  client: string;
  name: string | null;
  lastHeard: Date;
}

/** After this, a sender is taken to have left. */
const LONGEST_SILENCE_HOURS = 90 * 24;

/** Asked as a range, so that PostgreSQL reads the sender's index and never walks back through everyone's ids. */
const latest = (client: string, also = ''): string => `
  SELECT id, received_at AS heard FROM submission WHERE sender BETWEEN ${client} AND ${client} ${also}
  ORDER BY sender DESC, id DESC LIMIT 1`;

// The recursion hops from sender to sender in the index. The service's own letters are tests.
const SILENT = `
  WITH RECURSIVE known (client) AS (
    SELECT min(sender) FROM submission
    UNION ALL
    SELECT (SELECT min(sender) FROM submission WHERE sender > client) FROM known WHERE client IS NOT NULL
  )
  SELECT client, name, heard AS "lastHeard" FROM known LEFT JOIN sender USING (client), LATERAL (${latest('client')}) AS last
  WHERE heard BETWEEN $1 AND $2 AND active IS NOT FALSE AND client NOT LIKE 'gpdocs:%'`;

// An id begins with its time, so this hops from hour to hour in the index, however much was sent in each.
// It goes back eight weeks, or further for a sender that is seldom heard.
const HOUR_START = `rpad(lpad(to_hex(floor(extract(epoch FROM later.heard) / 3600)::bigint * 3600000), 12, '0'), 32, '0')::uuid`;
const HOURS = `
  WITH RECURSIVE hours AS (
    SELECT *, 1 AS n FROM (${latest('$1')}) AS last
    UNION ALL
    SELECT earlier.*, n + 1
    FROM hours AS later, LATERAL (${latest('$1', `AND (sender, id) < ($1, least(later.id, ${HOUR_START}))`)}) AS earlier
    WHERE earlier.heard > $2::timestamptz - interval '8 weeks' OR n < 7
  ) SELECT heard FROM hours`;

/** Finds the senders whose silence is long by their own standard. */
export class QuietSenders {
  /** A sender's pattern cannot change while it is silent, so it is worked out once. */
  private patterns = new Map<string, SendingPattern | undefined>();

  constructor(private readonly database: Database) {}

  /** Those that usually send most often come first. */
  async list(now = new Date()): Promise<QuietSender[]> {
    const period = [LONGEST_SILENCE_HOURS, SHORTEST_SILENCE_HOURS].map(
      (hours) => new Date(now.getTime() - hours * HOUR_MS),
    );
    const silent = await this.database.rows<Omit<QuietSender, keyof SendingPattern>>(SILENT, period);
    const patterns: typeof this.patterns = new Map();
    const quiet: QuietSender[] = [];
    for (const sender of silent) {
      const key = `${sender.lastHeard.getTime()} ${sender.client}`;
      const pattern = this.patterns.has(key)
        ? this.patterns.get(key)
        : await this.learn(sender.client, sender.lastHeard);
      patterns.set(key, pattern);
      if (pattern && isQuiet(pattern, sender.lastHeard, now)) quiet.push({ ...sender, ...pattern });
    }
    this.patterns = patterns;
    return quiet.sort((a, b) => a.usualGapHours - b.usualGapHours);
  }

  private async learn(client: string, lastHeard: Date): Promise<SendingPattern | undefined> {
    const rows = await this.database.rows<{ heard: Date }>(HOURS, [client, lastHeard]);
    return patternOf(rows.map(({ heard }) => heard));
  }
}
