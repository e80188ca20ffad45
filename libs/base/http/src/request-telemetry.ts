import { context, propagation, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { meter, SECONDS } from '@gpdocs/platform';

/** What nginx calls a request whose caller went away. */
const ABANDONED = 499;

/** Routes for the platform, not for callers. Every role serves them, and none traces or counts them. */
export function isOperational(request: FastifyRequest): boolean {
  return /^\/(health\/|metrics$)/.test(request.routeOptions.url ?? '');
}

/** Gives each request a span and a measurement. Both name the route's pattern, as a URL may hold an NHS number. */
export class RequestTelemetry {
  private readonly tracer = trace.getTracer('gpdocs');
  private readonly duration = meter().createHistogram('gpdocs_http_request_duration_seconds', {
    description: 'Time to answer a request.',
    advice: SECONDS,
  });

  observe(request: FastifyRequest, reply: FastifyReply, next: () => void): void {
    if (isOperational(request)) return next();
    const started = performance.now();
    const { method } = request;
    const route = request.routeOptions.url ?? 'unmatched';
    // Baggage is the sender's text, and would follow the letter to other systems.
    const parent = propagation.deleteBaggage(propagation.extract(ROOT_CONTEXT, request.headers));
    const attributes = { 'http.request.method': method, 'http.route': route };
    const span = this.tracer.startSpan(`${method} ${route}`, { kind: SpanKind.SERVER, attributes }, parent);

    reply.raw.once('close', () => {
      const status = reply.raw.headersSent ? reply.statusCode : ABANDONED;
      this.duration.record((performance.now() - started) / 1000, { method, route, status });
      const submission = reply.getHeader('x-submission-id');
      if (typeof submission === 'string') span.setAttribute('gpdocs.submission.id', submission);
      if (status >= 500) span.setStatus({ code: SpanStatusCode.ERROR });
      span.setAttribute('http.response.status_code', status).end();
    });
    context.with(trace.setSpan(parent, span), next);
  }
}
