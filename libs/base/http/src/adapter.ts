import type { Socket } from 'node:net';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { notFound, type OutcomeError } from '@gpdocs/fhir';
import type { Settings } from '@gpdocs/platform';
import { Connections } from './connections';
import { correlate } from './correlate';
import { warnOfUnknownParameters } from './warnings';
import { sendError } from './outcome.filter';
import { answerProtocolError, protocolFault } from './protocol-errors';
import { isOperational, RequestTelemetry } from './request-telemetry';

export function createAdapter(settings: Settings): { adapter: FastifyAdapter; connections: Connections } {
  const telemetry = new RequestTelemetry();
  const begin = (request: FastifyRequest, reply: FastifyReply, next: () => void): void =>
    telemetry.observe(request, reply, () => correlate(request, reply, next));

  const adapter = new FastifyAdapter({
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 256 },
    rewriteUrl: ({ url = '/' }) => usualSpelling(url),
    frameworkErrors: (error: Error, request: FastifyRequest, reply: FastifyReply) =>
      begin(request, reply, () => sendError(reply, error)),
    clientErrorHandler: (error: NodeJS.ErrnoException, socket: Socket) => {
      if (socket.writable && !connections.isAnswering(socket)) answerProtocolError(error, socket);
      socket.destroy();
    },
    http: { headersTimeout: settings.clientTimeoutMs, connectionsCheckingInterval: 1000, requireHostHeader: false },
    trustProxy: settings.trustedProxies.length > 0 && settings.trustedProxies,
    return503OnClosing: false,
    skipMiddie: true,
  });
  const fastify = adapter.getInstance();
  const connections: Connections = new Connections(fastify.server, settings);
  fastify.server.on('checkExpectation', (request, response) => fastify.server.emit('request', request, response));
  // Fastify would read bodies before Nest's guards run. They stay on the socket until a caller is known.
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', (_request, _payload, done) => done(null));
  fastify.addHook('onRequest', (request, reply, next) =>
    begin(request, reply, () => {
      const fault = protocolFault(request) ?? roleFault(request, settings);
      if (fault) sendError(reply, fault);
      else next();
    }),
  );
  fastify.addHook('onSend', (request, reply, _payload, next) => {
    warnOfUnknownParameters(request, reply);
    next();
  });
  fastify.addHook('preClose', () => connections.close());
  return { adapter, connections };
}

const SERVED_TYPES = ['DocumentReference', 'Binary', 'Bundle'];

/** Some clients escape the $ of an operation's name, and some write a resource type in lower case. */
function usualSpelling(url: string): string {
  return url
    .replace(/^([^?]*\/)%24/, '$1$$')
    .replace(
      /^(\/fhir\/[^/?]+\/[^/?]+\/)(\w+)/,
      (_, base: string, name: string) =>
        base + (SERVED_TYPES.find((type) => type.toLowerCase() === name.toLowerCase()) ?? name),
    );
}

function roleFault(request: FastifyRequest, { servesApi }: Settings): OutcomeError | undefined {
  if (servesApi || isOperational(request)) return undefined;
  return notFound('This replica is a worker, and serves only /health and /metrics.');
}
