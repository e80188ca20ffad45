import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { eventually } from '../../support/eventually';

/** Harmless text that the test's clamd knows as Gpdocs.Test. */
export const MARKER = 'gpdocs-made-up-malware-marker';

async function listen(onConnection?: (socket: Socket) => void) {
  const server = createServer(onConnection);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, port: (server.address() as AddressInfo).port };
}

/** A real clamd with one signature. It scans files up to 2 MB, and takes streams up to 3 MB. */
export async function startClamd(program: string) {
  const directory = await mkdtemp(join(tmpdir(), 'gpdocs-test-clamd-'));
  const { server, port } = await listen();
  const config = [
    ...['Foreground yes', 'TCPAddr 127.0.0.1', `TCPSocket ${port}`, `DatabaseDirectory ${directory}`],
    ...[`TemporaryDirectory ${directory}`, 'MaxFileSize 2M', 'StreamMaxLength 3M', 'AlertExceedsMax yes'],
  ];
  await writeFile(join(directory, 'test.ndb'), `Gpdocs.Test:0:*:${Buffer.from(MARKER).toString('hex')}\n`);
  await writeFile(join(directory, 'clamd.conf'), `${config.join('\n')}\n`);
  await once(server.close(), 'close');
  const clamd = spawn(program, ['--config-file', join(directory, 'clamd.conf')], { stdio: 'ignore' });
  const closed = once(clamd, 'close');
  await eventually(async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  });
  return {
    address: `127.0.0.1:${port}`,
    async stop() {
      clamd.kill('SIGKILL');
      await closed;
      await rm(directory, { recursive: true, force: true });
    },
  };
}

/** Reads INSTREAM, and then does as `answer` says. With `early`, it does so at the first byte. */
export async function startFakeClamd() {
  const honest = (socket: Socket, bytes: Buffer) =>
    void socket.end(bytes.includes(MARKER) ? 'stream: Gpdocs.Test FOUND\0' : 'stream: OK\0');
  const fake = { honest, answer: honest, early: false, scanned: [] as Buffer[] };
  const { server, port } = await listen((socket) => {
    let received = Buffer.alloc(0);
    socket.on('error', () => undefined);
    socket.on('data', (chunk) => {
      if (fake.early) return fake.answer(socket.pause(), chunk);
      received = Buffer.concat([received, chunk]);
      const chunks = [];
      for (let at = 'zINSTREAM\0'.length; at + 4 <= received.length; at += 4 + chunks.at(-1).length) {
        const length = received.readUInt32BE(at);
        chunks.push(received.subarray(at + 4, at + 4 + length));
        if (length > 0) continue;
        fake.scanned.push(Buffer.concat(chunks));
        return fake.answer(socket, fake.scanned.at(-1));
      }
    });
    socket.unref();
  });
  return Object.assign(fake, { address: `127.0.0.1:${port}`, stop: () => void server.close() });
}
