import type { ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { log, OperationalError } from '@gpdocs/platform';
import { Client } from 'pg';
import { ensureCluster, NAME } from './cluster';
import { hasCode } from './disk';
import { type Lease, startKeeper, takeLease } from './keeper-client';
import { localSecret } from './local-secret';
import { findPostmaster, type Postmaster } from './postmaster';

export interface LocalDatabase {
  url: string;
  /** Which PostgreSQL it runs on, and where that came from. */
  programs: string;
  /** Stops the server cleanly, unless another process still has it open: then the last to close does. */
  close(): Promise<void>;
}

type Attached = Omit<LocalDatabase, 'close'> & { port: number; lease: Lease };

const RESTART_PAUSE_MS = 2000;
const PATIENCE_MS = 120_000;
const POLL_MS = 25;
/** A start can lose to a rival's, to a killed server's last children, or to another program taking the port. */
const MAX_STARTS = 6;
const START_BACKOFF_MS = 200;
const INVALID_PASSWORD = '28P01';

/** The embedded PostgreSQL of a data folder: created on first use, started if need be, and shared between processes. */
export async function openLocalDatabase(dataDir: string): Promise<LocalDatabase> {
  try {
    const password = await localSecret(dataDir, 'postgres-password', () => randomBytes(24).toString('hex'));
    const cluster = resolve(dataDir, 'postgres');
    await ensureCluster(cluster, password);
    return keptRunning(await attachOrStart(cluster, password), (port) => attachOrStart(cluster, password, port));
  } catch (cause) {
    if (!hasCode(cause, 'EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'ENOSPC')) throw cause;
    const reason = (cause as Error).message;
    throw new OperationalError(`The data folder (GPDOCS_DATA_DIR) cannot be used by this user. ${reason}`, { cause });
  }
}

/** Starts the server again whenever it dies, on the same port, as its address has been given out. */
function keptRunning(
  { url, programs, port, lease }: Attached,
  reattach: (port: number) => Promise<Attached>,
): LocalDatabase {
  const closing = new AbortController();
  let restarting: Promise<void> | undefined;

  const watch = (): void => void lease.lost.then(() => (restarting = restart()));
  async function restart(): Promise<void> {
    log.error('The embedded PostgreSQL has stopped, and is being started again');
    while (!closing.signal.aborted) {
      try {
        const again = await reattach(port);
        lease = again.lease;
        if (again.port === port) log.info('The embedded PostgreSQL is running again');
        else log.error('Another command started the embedded PostgreSQL on a new port. Start gpdocs again.');
        return watch();
      } catch (error) {
        log.error({ error }, 'The embedded PostgreSQL did not start again');
        await sleep(RESTART_PAUSE_MS, undefined, { signal: closing.signal }).catch(() => undefined);
      }
    }
  }
  async function close(): Promise<void> {
    closing.abort();
    await restarting;
    await lease.release();
  }
  watch();
  return { url, programs, close };
}

async function attachOrStart(cluster: string, password: string, port?: number): Promise<Attached> {
  const logFile = `${cluster}.log`;
  let deadline = performance.now() + PATIENCE_MS;
  let keeper: ChildProcess | undefined;
  let starts = 0;
  try {
    while (performance.now() < deadline) {
      const postmaster = findPostmaster(cluster);
      const database = postmaster?.ready ? await attach(postmaster, password) : undefined;
      if (database) return database;
      const starting = keeper?.exitCode === null && keeper.signalCode === null;
      if (!postmaster && !starting) {
        if (starts === MAX_STARTS) break;
        await sleep(START_BACKOFF_MS * starts++);
        keeper = await startKeeper(cluster, logFile, port);
        // The programs may have had to be fetched first.
        deadline = performance.now() + PATIENCE_MS;
      }
      await sleep(POLL_MS);
    }
  } finally {
    keeper?.stdin?.destroy();
  }
  const lastLines = (await readFile(logFile, 'utf8').catch(() => '')).trim().split('\n').slice(-4);
  throw new OperationalError(`The embedded PostgreSQL did not start. ${logFile} ends:\n${lastLines.join('\n')}`);
}

async function attach(postmaster: Postmaster, password: string): Promise<Attached | undefined> {
  const url = `postgres://${NAME}:${password}@127.0.0.1:${postmaster.port}/${NAME}`;
  const keeper = await askAboutKeeper(url);
  if (!keeper) return undefined;
  const lease = await takeLease(keeper.port);
  if (typeof lease === 'object') return { url, programs: keeper.programs, port: postmaster.port, lease };
  // Nothing would ever stop a server whose keeper was killed, so it makes way for a new one.
  if (lease === 'no keeper') stop(postmaster);
  return undefined;
}

function stop({ pid }: Postmaster): void {
  try {
    process.kill(pid, 'SIGINT');
  } catch (error) {
    if (!hasCode(error, 'ESRCH')) throw error;
  }
}

/** Undefined while the server takes no connections. */
async function askAboutKeeper(url: string): Promise<{ port: number; programs: string } | undefined> {
  const client = new Client({ connectionString: url, ssl: false, connectionTimeoutMillis: 5000, query_timeout: 5000 });
  // A connection that breaks also fails the call in hand.
  client.on('error', () => undefined);
  try {
    await client.connect();
    const { rows } = await client.query<{ port: number; programs: string }>(
      `SELECT current_setting('gpdocs.keeper_port')::int AS port,
        coalesce(current_setting('gpdocs.programs', true), version()) AS programs`,
    );
    return rows[0];
  } catch (error) {
    if (!hasCode(error, INVALID_PASSWORD)) return undefined;
    throw new OperationalError('The embedded PostgreSQL refuses secrets/postgres-password. Restore that file.');
  } finally {
    await client.end();
  }
}
