import { setTimeout } from 'node:timers/promises';
import { framed, MllpClient } from '../support/hl7';
import type { Books } from './books';

/** Keeps its connections open, as an integration engine does, and sends a message again until it gets an ACK. */
export class MllpSender {
  /** Each cuts the connection of one message: half-way through it, or between its end and its ACK. */
  readonly cuts: ('in a message' | 'before the ACK')[] = [];
  private readonly idle: MllpClient[] = [];

  constructor(
    private readonly replicas: { mllpPort: number }[],
    private readonly books: Books,
  ) {}

  async send(message: string) {
    for (; !this.books.closed; await setTimeout(50)) {
      const client = this.idle.shift() ?? (await this.connect());
      const ack = client && (await this.attempt(client, message));
      if (ack) this.idle.push(client);
      if (ack?.code === 'AA') return true;
      if (ack) return void this.books.problem(`An MLLP message got ${ack.code}`, ack.text);
      this.books.note('MLLP messages sent again after no ACK');
    }
    return false;
  }

  /** Breaks the connections that are between messages. */
  reset() {
    for (const { socket } of this.idle.splice(0)) if (!socket.destroyed) socket.resetAndDestroy();
  }

  private connect() {
    const { mllpPort } = this.replicas[Math.floor(Math.random() * this.replicas.length)];
    return MllpClient.connect(mllpPort).catch(() => undefined);
  }

  private async attempt(client: MllpClient, message: string) {
    const { socket } = client;
    if (socket.destroyed || this.cuts.length === 0) return client.send(message);
    const cut = this.cuts.shift();
    const frame = framed(message);
    socket.write(cut === 'in a message' ? frame.subarray(0, frame.length >> 1) : frame);
    // Some are cut before the letter is stored, and some after.
    await setTimeout(Math.random() * 60);
    if (!socket.destroyed) socket.resetAndDestroy();
    this.books.note(`MLLP connections cut ${cut}`);
    return undefined;
  }
}
