import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { operationOutcome, unavailable } from '@gpdocs/fhir';
import { log, type Settings } from '@gpdocs/platform';

/** Holds the port while start-up waits, so that the replica is seen to be alive, and not yet ready. */
export class WaitingServer {
  private reason = '';
  private listening?: Promise<{ server: Server; port: number } | undefined>;

  constructor(private readonly settings: Settings) {}

  waitFor(reason: string): void {
    if (reason === this.reason) return;
    this.reason = reason;
    // A port that is in use is reported when the service itself tries it.
    this.listening ??= this.listen().catch(() => undefined);
    void this.listening.then((held) => log.warn({ reason, port: held?.port }, 'waiting to start'));
  }

  /** Gives the port for the service to take: the one that was held, even under PORT=0. */
  async release(): Promise<number> {
    const held = await this.listening;
    if (!held) return this.settings.env.PORT;
    const closed = once(held.server.close(), 'close');
    held.server.closeAllConnections();
    await closed;
    return held.port;
  }

  private async listen(): Promise<{ server: Server; port: number }> {
    const server = createServer((request, response) => {
      const { status, type, body } = this.answer(request.url?.replace(/\/?(\?.*)?$/, ''));
      const retry = status === 503 && { 'retry-after': '5' };
      response.writeHead(status, { 'content-type': type, connection: 'close', ...retry }).end(JSON.stringify(body));
    });
    await once(server.listen(this.settings.env.PORT, this.settings.host), 'listening');
    return { server, port: (server.address() as AddressInfo).port };
  }

  private answer(path?: string): { status: number; type: string; body: object } {
    const type = 'application/json';
    if (path === '/health/live') return { status: 200, type, body: { status: 'ok', info: {}, error: {}, details: {} } };
    if (path === '/health/ready') {
      const details = { process: { status: 'down', message: this.reason } };
      return { status: 503, type, body: { status: 'error', info: {}, error: details, details } };
    }
    const { issues } = unavailable('The service is starting. Try again shortly.');
    return { status: 503, type: 'application/fhir+json', body: operationOutcome(issues) };
  }
}
