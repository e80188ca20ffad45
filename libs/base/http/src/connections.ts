import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import { Server as NetServer, type Socket } from 'node:net';
import type { Settings } from '@gpdocs/platform';
import { UploadPace } from './upload-pace';

const TICK_MS = 100;
/** A client that has been silent for this long is unlikely to have a request on the wire. */
const QUIET_TICKS = 2;

interface Connection {
  /** The replies still owed. */
  responses: Set<ServerResponse>;
  upload?: UploadPace;
  bytesRead: number;
  quietTicks: number;
}

/** Watches a server's connections: cuts off slow clients, and lets the others finish when it stops. */
export class Connections {
  private readonly open = new Map<Socket, Connection>();
  private draining = false;

  constructor(
    private readonly server: Server,
    private readonly settings: Settings,
  ) {
    server.on('connection', (socket) => {
      this.open.set(socket, { responses: new Set(), bytesRead: 0, quietTicks: 0 });
      socket.once('close', () => this.open.delete(socket));
    });
    server.prependListener('request', (request, response) => this.begin(request, response));
    setInterval(() => this.tick(), TICK_MS).unref();
  }

  /** Whether part of a reply has gone out, so that no other can be written. */
  isAnswering(socket: Socket): boolean {
    return [...(this.open.get(socket)?.responses ?? [])].some(({ headersSent }) => headersSent);
  }

  /** From now on each reply tells its client to connect anew, which takes it to another replica. */
  drain(): void {
    this.draining = true;
    for (const { responses } of this.open.values()) {
      for (const response of responses) response.shouldKeepAlive = false;
    }
  }

  /** Takes no more connections, and resolves once the last has gone. */
  close(): Promise<void> {
    this.drain();
    // Not the HTTP server's own close: that drops a kept-alive connection even as its next request arrives.
    return new Promise((resolve) => NetServer.prototype.close.call(this.server, () => resolve()));
  }

  private begin(request: IncomingMessage, response: ServerResponse): void {
    const { socket } = request;
    const connection = this.open.get(socket);
    if (!connection) return;
    if (this.draining) response.shouldKeepAlive = false;
    connection.upload = new UploadPace(request, this.settings);
    connection.responses.add(response);
    response.once('close', () => {
      connection.responses.delete(response);
      connection.quietTicks = 0;
      // The request holds its caller's details, and an idle connection has no use for them.
      if (connection.upload?.isDone) connection.upload = undefined;
    });
    // Silence is the client's fault only while bytes wait for it: in a long poll it is ours.
    response.setTimeout(2 * this.settings.clientTimeoutMs, () => {
      if (socket.writableLength > 0) socket.resetAndDestroy();
    });
  }

  /** Time is counted in ticks, so that a client is never blamed for a pause of ours. */
  private tick(): void {
    for (const [socket, connection] of this.open) {
      const arrived = socket.bytesRead - connection.bytesRead;
      connection.bytesRead += arrived;
      connection.quietTicks = arrived > 0 ? 0 : connection.quietTicks + 1;
      connection.upload?.advance(TICK_MS, arrived);
      const idle = connection.responses.size === 0 && connection.quietTicks >= QUIET_TICKS;
      if (idle && !this.server.listening) socket.destroySoon();
    }
  }
}
