import { Pool, type PoolClient } from 'pg';
import { log } from '@gpdocs/platform';

/** Two of them listen for new jobs. */
const CONNECTIONS = 4;
/**
 * graphile-worker gives a connection back without its error, so one to a primary that has become a standby would be
 * used for ever. A connection that is in use, as a listener's always is, is closed only when it comes back.
 */
const CONNECTION_LIFE_SECONDS = 60;

type OnConnect = (error: Error | undefined, client: PoolClient | undefined, done: (release?: unknown) => void) => void;

/**
 * graphile-worker gives a listener's connection back twice if it breaks while its pool of workers is ending. pg would
 * throw where nothing can catch it, and end the process.
 */
class ForgivingPool extends Pool {
  override connect(): Promise<PoolClient>;
  override connect(callback: OnConnect): void;
  override connect(callback?: OnConnect): Promise<PoolClient> | void {
    if (!callback) return super.connect();
    let isBack = false;
    super.connect((error, client, done) =>
      callback(error, client, (release) => {
        if (client && !isBack) done(release);
        isBack = true;
      }),
    );
  }
}

/** The job queue's own connections. */
export function connectQueue(connectionString: string): Pool {
  const limits = { max: CONNECTIONS, connectionTimeoutMillis: 5000, query_timeout: 15_000, keepAlive: true };
  const lost = (error: unknown): void => log.warn({ error }, 'job queue connection lost');
  return new ForgivingPool({
    connectionString,
    application_name: 'gpdocs jobs',
    maxLifetimeSeconds: CONNECTION_LIFE_SECONDS,
    ...limits,
  })
    .on('error', lost)
    .on('connect', (client) => client.on('error', lost));
}
