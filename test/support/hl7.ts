import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import type { Practice } from './practice';
import type { Replica } from './service';

export const ER7 = 'x-application/hl7-v2+er7';

/** Reads an ACK with none of the service's own code. */
export function readAck(text: string) {
  const segments = text.split('\r').map((line) => line.split('|'));
  const [, code, id] = segments.find(([name]) => name === 'MSA') ?? [];
  const errors = segments
    .filter(([name]) => name === 'ERR')
    .map((err) => ({ place: err[2], code: err[3].split('^')[0], severity: err[4], check: err[5], text: err[8] }));
  return { text, code, id, errors };
}

export async function postHl7(practice: Practice, message: string | Buffer, headers = {}, sender = practice.sender) {
  const reply = await sender.post(`/hl7/${practice.ods}`, message, { 'content-type': ER7, ...headers });
  return { ...reply, ack: readAck(reply.bytes.toString()) };
}

/** Posts a message that must be accepted, and gives its document. */
export async function fileHl7(practice: Practice, message: string | Buffer, headers = {}) {
  const reply = await postHl7(practice, message, headers);
  expect(reply.ack.text).toContain('MSA|AA|');
  return practice.documentOf(reply);
}

export async function mllpSettings({ GPDOCS_DATA_DIR }, listeners: object[]) {
  const file = join(GPDOCS_DATA_DIR, 'mllp.json');
  await writeFile(file, JSON.stringify({ listeners: listeners.map((listener) => ({ port: 0, ...listener })) }));
  return { GPDOCS_MLLP_CONFIG: file };
}

/** In the order of the listeners. */
export const mllpPorts = ({ logs }: Replica) =>
  logs.filter(({ msg }) => msg === 'MLLP listening').map(({ port }) => port);

export const framed = (message: string | Buffer) =>
  Buffer.concat([Buffer.from('\v'), Buffer.from(message), Buffer.from('\x1c\r')]);

export class MllpClient {
  private received = '';
  private wake?: () => void;

  private constructor(readonly socket: Socket) {
    socket.setNoDelay().setEncoding('utf8');
    socket.on('data', (text) => (this.received += text));
    for (const event of ['data', 'close', 'error']) socket.on(event, () => this.wake?.());
  }

  static async connect(port: number, tls?: object) {
    const address = { port, host: '127.0.0.1' };
    const client = new MllpClient(tls ? connectTls({ ...address, ...tls }) : connect(address));
    await once(client.socket, tls ? 'secureConnect' : 'connect');
    return client;
  }

  /** The next ACK, or undefined if the connection closes first. */
  async ack() {
    while (!this.received.includes('\x1c\r')) {
      if (this.socket.destroyed) return undefined;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    const end = this.received.indexOf('\x1c\r');
    const text = this.received.slice(1, end);
    this.received = this.received.slice(end + 2);
    return readAck(text);
  }

  send(message: string | Buffer) {
    this.socket.write(framed(message));
    return this.ack();
  }
}
