// Runs the embedded PostgreSQL for as long as some gpdocs process holds a lease on it, then stops it cleanly.
// A lease is a connection, so even a killed process gives its lease up. The starter's first is our standard input.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { rmSync } = require('node:fs');
const { createServer } = require('node:net');

const { file, args, options, copy, port } = JSON.parse(process.argv[2]);
const leases = new Set([process.stdin]);
let postgres;

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

async function freePort() {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), 'close');
  return port;
}

function grant(lease) {
  lease.on('error', () => release(lease));
  // PostgreSQL is already stopping: the caller waits, and starts it again.
  if (leases.size === 0) return lease.destroy();
  leases.add(lease);
  lease.on('end', () => release(lease)).resume();
  lease.write('granted\n');
}

// The last lease stays open until we exit, which tells its holder that PostgreSQL has stopped.
function release(lease) {
  if (!leases.delete(lease)) return;
  if (leases.size > 0) lease.destroy();
  else postgres.kill('SIGINT');
}

async function main() {
  const keeperPort = await listen(createServer({ allowHalfOpen: true }, grant));
  const ports = ['-p', String(port ?? (await freePort())), '-c', `gpdocs.keeper_port=${keeperPort}`];
  postgres = spawn(file, [...args, ...ports], { ...options, stdio: ['ignore', 'inherit', 'inherit'] });
  postgres.on('exit', (code) => process.exit(code ?? 1));
  for (const event of ['end', 'error']) process.stdin.on(event, () => release(process.stdin));
  process.stdin.resume();
}

// A signal sent to every Node process must not stop the database under a service that is still draining.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined);
process.on('exit', () => copy && rmSync(copy, { recursive: true, force: true }));
main();
