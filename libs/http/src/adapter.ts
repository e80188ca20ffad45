import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { correlate } from './correlate';
import { sendError } from './outcome.filter';

export function createAdapter(): FastifyAdapter {
  const adapter = new FastifyAdapter({
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 256 },
    // Some clients escape the $ of an operation's name.
    rewriteUrl: ({ url = '/' }) => url.replace(/^([^?]*\/)%24/, '$1$$'),
    frameworkErrors: (error: Error, request: FastifyRequest, reply: FastifyReply) =>
      correlate(request, reply, () => sendError(reply, error)),
    return503OnClosing: false,
    // A HEAD would run the GET, and mark a document collected that nobody has.
    exposeHeadRoutes: false,
  });
  const fastify = adapter.getInstance();
  // Fastify would read bodies before Nest's guards run. They stay on the socket until a caller is known.
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', (_request, _payload, done) => done(null));
  fastify.addHook('onRequest', correlate);
  return adapter;
}
