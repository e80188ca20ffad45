import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { eventually } from './eventually';

export const GET_TOOLS = 'run .ci/tools, and put .cache/bin on PATH';

/** Loopback ports for programs that cannot choose their own. */
export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Starts a server, and waits until `check` stops throwing. Gives the function that ends it. */
export async function startProgram(path: string, args: string[], check: () => unknown, options: SpawnOptions = {}) {
  const child = spawn(path, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => (output = (output + chunk).slice(-4000)));
  const closed = once(child, 'close');
  const stop = async () => {
    child.kill('SIGKILL');
    await closed;
  };
  try {
    await eventually(() => child.exitCode !== null || check(), 70_000);
    expect(child.exitCode).toBeNull();
    return stop;
  } catch (cause) {
    await stop();
    throw new Error(`${path} did not start:\n${output}`, { cause });
  }
}
