import type { ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { OperationalError } from '@gpdocs/platform';
import { Client } from 'pg';
import { ensureCluster, NAME } from './cluster';
import { hasCode } from './disk';
import { startKeeper, takeLease } from './keeper-client';
import { localSecret } from './local-secret';
import { findPostmaster, type Postmaster } from './postmaster';

export interface LocalDatabase {
  url: string;
  /** Stops the server cleanly, unless another process still has it open: then the last to close does. */
  close(): Promise<void>;
}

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
    return await attachOrStart(cluster, password);
  } catch (cause) {
    if (!hasCode(cause, 'EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'ENOSPC')) throw cause;
    const reason = (cause as Error).message;
    throw new OperationalError(`The data folder (GPDOCS_DATA_DIR) cannot be used by this user. ${reason}`, { cause });
  }
}

async function attachOrStart(cluster: string, password: string): Promise<LocalDatabase> {
  const logFile = `${cluster}.log`;
  const deadline = performance.now() + PATIENCE_MS;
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
        keeper = await startKeeper(cluster, logFile);
      }
      await sleep(POLL_MS);
    }
  } finally {
    keeper?.stdin?.destroy();
  }
  const lastLines = (await readFile(logFile, 'utf8').catch(() => '')).trim().split('\n').slice(-4);
  throw new OperationalError(`The embedded PostgreSQL did not start. ${logFile} ends:\n${lastLines.join('\n')}`);
}

async function attach(postmaster: Postmaster, password: string): Promise<LocalDatabase | undefined> {
  const url = `postgres://${NAME}:${password}@127.0.0.1:${postmaster.port}/${NAME}`;
  const keeperPort = await askKeeperPort(url);
  if (keeperPort === undefined) return undefined;
  const lease = await takeLease(keeperPort);
  if (typeof lease === 'object') return { url, close: () => lease.release() };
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
async function askKeeperPort(url: string): Promise<number | undefined> {
  const client = new Client({ connectionString: url, ssl: false, connectionTimeoutMillis: 5000, query_timeout: 5000 });
  // A connection that breaks also fails the call in hand.
  client.on('error', () => undefined);
  try {
    await client.connect();
    const { rows } = await client.query<{ port: number }>(`SELECT current_setting('gpdocs.keeper_port')::int AS port`);
    return rows[0]?.port;
  } catch (error) {
    if (!hasCode(error, INVALID_PASSWORD)) return undefined;
    throw new OperationalError('The embedded PostgreSQL refuses secrets/postgres-password. Restore that file.');
  } finally {
    await client.end();
  }
}
