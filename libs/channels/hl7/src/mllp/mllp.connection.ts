import type { Socket } from 'node:net';
import type { Lease } from '@gpdocs/http';
import { log, type Settings } from '@gpdocs/platform';
import { frame, type Frame, Framer } from './framer';

/** Text outside a frame is answered once its sender has paused for this long. */
const STRAY_MS = 1000;
/** How long the last ACK is given to arrive, before unread input would reset the connection. */
const LINGER_MS = 1000;

/** One sender's connection. Nothing more is read from it while a message is being handled, so they keep their order. */
export class MllpConnection {
  private readonly framer: Framer;
  private unread: Buffer = Buffer.alloc(0);
  private isStopping = false;
  private wake?: () => void;

  constructor(
    private readonly socket: Socket,
    private readonly idleMs: number,
    private readonly settings: Settings,
  ) {
    this.framer = new Framer(settings.maxBodyBytes);
    for (const event of ['readable', 'end', 'close', 'error']) socket.on(event, () => this.wake?.());
  }

  /** The next frame, and any unfinished one before it, with their bytes taken from the lease. None if it is over. */
  async next(lease: Lease): Promise<Frame[]> {
    const { framer, socket, settings } = this;
    let [taken, deadline] = [0, Date.now() + this.idleMs];
    let hasBegun = false;
    while (!socket.destroyed && (hasBegun || !this.isStopping)) {
      const chunk = this.unread.length > 0 ? this.unread : (socket.read() as Buffer | null);
      if (!chunk) {
        if (socket.readableEnded) break;
        const patience = framer.state === 'stray' ? STRAY_MS : hasBegun ? settings.clientTimeoutMs : Infinity;
        if (await this.wait(Math.min(patience, deadline - Date.now()))) continue;
        break;
      }
      const { frames, rest } = framer.push(chunk);
      this.unread = rest;
      const held = frames.reduce((sum, { bytes }) => sum + bytes.length, framer.held);
      // It may wait only while it holds nothing, or two large messages would block each other.
      if (taken === 0) await lease.take(held);
      else if (held > taken) lease.takeNow(held - taken);
      taken = Math.max(taken, held);
      if (frames.length > 0) return frames;
      if (!hasBegun && framer.state === 'inside') {
        [hasBegun, deadline] = [true, Date.now() + settings.env.GPDOCS_UPLOAD_SECONDS * 1000];
      }
      if (Date.now() > deadline) break;
    }
    if (hasBegun) log.warn('MLLP message stalled or cut off, and not stored');
    return framer.state === 'stray' && !socket.destroyed ? framer.flush() : [];
  }

  /** In one write, as some senders read only once. A sender that does not read its ACKs is cut off. */
  send(ack: string): Promise<void> {
    const timer = setTimeout(() => this.socket.destroy(), 2 * this.settings.clientTimeoutMs);
    return new Promise((resolve) => this.socket.write(frame(ack), () => resolve(clearTimeout(timer))));
  }

  /** The message in hand is finished. Any behind it get no ACK, and so are sent again. */
  stop(): void {
    this.isStopping = true;
    this.wake?.();
  }

  async close(): Promise<void> {
    const { socket } = this;
    socket.end();
    for (const until = Date.now() + LINGER_MS; !socket.destroyed && Date.now() < until;) {
      if (socket.read() === null) await this.wait(until - Date.now());
    }
    socket.destroy();
  }

  /** False if nothing happened in the time. */
  private wait(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      // Input is looked for once more, so that a sender is never blamed for a pause of ours.
      const timer = setTimeout(() => setImmediate(resolve, false), Math.max(ms, 0));
      this.wake = () => {
        clearTimeout(timer);
        resolve(true);
      };
    });
  }
}
