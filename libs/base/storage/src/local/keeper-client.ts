import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { connect } from 'node:net';
import { join } from 'node:path';
import { hasCode } from './disk';
import { Launcher } from './launcher';

const SETTINGS = {
  listen_addresses: '127.0.0.1',
  unix_socket_directories: '',
  max_connections: '200',
  fsync: 'on',
  // A failed statement and its error quote values, so only the server's own news is logged.
  log_min_messages: 'log',
  log_min_error_statement: 'panic',
  log_error_verbosity: 'terse',
  log_checkpoints: 'off',
};

export interface Lease {
  /** If this was the last lease, resolves once PostgreSQL has stopped. */
  release(): Promise<void>;
  /** Resolves if PostgreSQL or its keeper stops before the release. */
  lost: Promise<void>;
}

/** Starts keeper.js, and so PostgreSQL, in a session of their own, where the terminal's Ctrl-C does not reach. */
export async function startKeeper(cluster: string, logFile: string, port?: number): Promise<ChildProcess> {
  const launcher = await Launcher.for(cluster);
  const settings = Object.entries({ ...SETTINGS, 'gpdocs.programs': launcher.description }).flatMap(([name, value]) => [
    '-c',
    `${name}=${value}`,
  ]);
  const orders = JSON.stringify({ ...launcher.command('postgres', settings), copy: launcher.copy, port });
  const output = await open(logFile, 'a', 0o600);
  try {
    const keeper = spawn(process.execPath, [join(__dirname, 'keeper.js'), orders], {
      detached: true,
      env: {},
      stdio: ['pipe', output.fd, output.fd],
    });
    await once(keeper, 'spawn');
    keeper.unref();
    return keeper;
  } finally {
    await output.close();
  }
}

/** Asks a running keeper to keep PostgreSQL up for this process. */
export function takeLease(port: number): Promise<Lease | 'no keeper' | 'not now'> {
  return new Promise((resolve) => {
    const socket = connect({ host: '127.0.0.1', port, timeout: 5000 });
    const closed = new Promise((done) => socket.once('close', done));
    socket.on('timeout', () => socket.destroy());
    socket.on('error', (error) => resolve(hasCode(error, 'ECONNREFUSED') ? 'no keeper' : 'not now'));
    socket.on('close', () => resolve('not now'));
    socket.once('data', () => {
      let released = false;
      socket.setTimeout(0).unref();
      resolve({
        lost: new Promise((lost) => socket.once('close', () => released || lost())),
        async release() {
          released = true;
          socket.ref().end();
          await closed;
        },
      });
    });
  });
}
