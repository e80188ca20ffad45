import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { hasCode, ifMissing } from './disk';

export interface Postmaster {
  pid: number;
  port: number;
  ready: boolean;
}

const TIME_TO_WRITE_LOCK_MS = 2000;

/**
 * The server that runs on a cluster, from its lock file. PostgreSQL clears a stale lock itself, unless it is
 * garbled, or its process id now belongs to a zombie or to another program: those are cleared here.
 */
export function findPostmaster(cluster: string): Postmaster | undefined {
  const path = join(cluster, 'postmaster.pid');
  const text = readIfPresent(path);
  if (text === undefined) return undefined;
  const lines = text.split('\n');
  const pid = Number(lines[0]);
  if (Number.isInteger(pid) && pid > 0) {
    if (!exists(pid)) return undefined;
    if (servesCluster(pid, cluster)) return { pid, port: Number(lines[3]), ready: lines[7]?.trim() === 'ready' };
  } else {
    const written = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Math.abs(Date.now() - written) < TIME_TO_WRITE_LOCK_MS) return undefined;
  }
  if (readIfPresent(path) === text) rmSync(path, { force: true });
  return undefined;
}

function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    // A file under /proc fails in its own way when its process ends during the read.
    return hasCode(error, 'ESRCH') ? undefined : ifMissing(error);
  }
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}

function servesCluster(pid: number, cluster: string): boolean {
  if (process.platform !== 'linux') {
    const listed = spawnSync('/bin/ps', ['-o', 'stat=,comm=', '-p', String(pid)], { encoding: 'utf8' });
    return listed.error !== undefined || /^\s*[^Z\s].*postgres/.test(listed.stdout);
  }
  if (!/\(postgres\) [^Z]/.test(readIfPresent(`/proc/${pid}/stat`) ?? '')) return false;
  try {
    const [its, ours] = [statSync(`/proc/${pid}/cwd`), statSync(cluster)];
    return its.dev === ours.dev && its.ino === ours.ino;
  } catch {
    // Where it works is hidden from us, so its lock is left alone.
    return true;
  }
}
