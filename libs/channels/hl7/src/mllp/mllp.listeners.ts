import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer, TLSSocket } from 'node:tls';
import { type BeforeApplicationShutdown, Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { type Attempt, Denials } from '@gpdocs/auth';
import { forbidden } from '@gpdocs/fhir';
import { ByteBudget, type Lease } from '@gpdocs/http';
import { log, meter, observe, OperationalError, Settings } from '@gpdocs/platform';
import { type ListenerConfig, loadListeners, SENDER_ID } from './mllp-config';
import { MllpConnection } from './mllp.connection';
import { MllpService, type Peer } from './mllp.service';

const SOCKETS = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };

/** Listens on the ports of GPDOCS_MLLP_CONFIG, in a replica that serves the API. */
@Injectable()
export class MllpListeners implements OnApplicationBootstrap, BeforeApplicationShutdown {
  private readonly configs: ListenerConfig[];
  private readonly servers: Server[] = [];
  private readonly connections = new Map<MllpConnection, Promise<void>>();
  private isStopping = false;
  private readonly turnedAway = meter().createCounter('gpdocs_mllp_connections_refused_total', {
    description: 'MLLP connections that were turned away, for their certificate or because the listener was full.',
  });

  constructor(
    private readonly service: MllpService,
    private readonly budget: ByteBudget,
    private readonly denials: Denials,
    private readonly settings: Settings,
  ) {
    this.configs = settings.servesApi ? loadListeners(settings) : [];
    if (this.configs.length === 0) return;
    observe('gpdocs_mllp_connections', 'Open MLLP connections.', (gauge) => gauge.observe(this.connections.size));
    for (const reason of ['certificate', 'full']) this.turnedAway.add(0, { reason });
    const expiries = this.configs.flatMap(({ tls }) => (tls ? Date.parse(new X509Certificate(tls.cert).validTo) : []));
    if (expiries.length === 0) return;
    observe(
      'gpdocs_mllp_certificate_expiry_timestamp_seconds',
      "When the first of the listeners' certificates expires.",
      (gauge) => gauge.observe(Math.min(...expiries) / 1000),
    );
  }

  async onApplicationBootstrap(): Promise<void> {
    for (const config of this.configs) {
      const server = this.createServer(config);
      server.maxConnections = config.maxConnections;
      server.on('drop', () => this.turnedAway.add(1, { reason: 'full' }));
      await once(server.listen(config.port, this.settings.host), 'listening').catch(
        ({ code }: NodeJS.ErrnoException) => {
          throw new OperationalError(`The MLLP port ${config.port} cannot be listened on (${code}).`);
        },
      );
      server.on('error', (error) => log.error({ error }, 'MLLP listener failed'));
      this.servers.push(server);
      log.info({ port: (server.address() as AddressInfo).port }, 'MLLP listening');
    }
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.isStopping = true;
    for (const server of this.servers) server.close();
    for (const connection of this.connections.keys()) connection.stop();
    await Promise.all(this.connections.values());
  }

  private createServer(config: ListenerConfig): Server {
    const accept = (socket: Socket): void => this.accept(socket, config);
    if (!config.tls) return createServer(SOCKETS, accept);
    const handshakeTimeout = this.settings.clientTimeoutMs;
    const options = { ...SOCKETS, ...config.tls, handshakeTimeout, requestCert: true, rejectUnauthorized: true };
    return createTlsServer(options, accept).on('tlsClientError', ({ code }: NodeJS.ErrnoException, socket) => {
      // A load balancer's probe connects and leaves, which is no attempt to get in.
      const cause = socket.authorizationError ? String(socket.authorizationError) : code;
      if (cause !== 'ECONNRESET') this.deny(socket, config, cause);
      socket.destroy();
    });
  }

  private accept(socket: Socket, config: ListenerConfig): void {
    const name: unknown = config.sender ?? (socket instanceof TLSSocket && socket.getPeerCertificate().subject?.CN);
    const isNamed = typeof name === 'string' && SENDER_ID.test(name);
    if (!isNamed) this.deny(socket, config, 'NO_USABLE_COMMON_NAME');
    if (!isNamed || this.isStopping) return void socket.destroy();
    const connection = new MllpConnection(socket, config.idleSeconds * 1000, this.settings);
    const peer = { actor: { client: name }, attempt: attemptOf(socket, config), practice: config.practice };
    this.connections.set(
      connection,
      this.serve(connection, peer).finally(() => this.connections.delete(connection)),
    );
  }

  private async serve(connection: MllpConnection, peer: Peer): Promise<void> {
    const answerNext = async (lease: Lease): Promise<boolean> => {
      const frames = await connection.next(lease);
      for (const frame of frames) await connection.send(await this.service.answer(frame, peer));
      return frames.length > 0;
    };
    try {
      while (await this.budget.lease(answerNext, peer.actor.client));
    } catch (error) {
      // Senders disagree on which ACK means "try again", but all send again when none comes.
      log.error({ error }, 'MLLP message failed, so its connection is closed');
    }
    await connection.close();
  }

  private deny(socket: Socket, config: ListenerConfig, code: string | undefined): void {
    this.turnedAway.add(1, { reason: 'certificate' });
    log.warn({ port: config.port, code }, 'MLLP connection refused');
    void this.denials.record(attemptOf(socket, config), undefined, forbidden('The certificate does not pass.'));
  }
}

function attemptOf({ remoteAddress = '' }: Socket, { port }: ListenerConfig): Attempt {
  return { method: 'MLLP', params: {}, ip: remoteAddress, routeOptions: { url: `mllp:${port}` } };
}
