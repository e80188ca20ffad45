import { type Attributes, type Meter, metrics, SpanStatusCode, trace, TraceFlags } from '@opentelemetry/api';

const tracer = trace.getTracer('gpdocs');

/** Runs one stage in a span. A failure marks the span, but its message stays out: it may quote input. */
export function inSpan<T>(name: string, work: () => T | Promise<T>, attributes?: Attributes): T | Promise<T> {
  // Within a trace that is not being kept, a span would be all cost.
  const parent = trace.getActiveSpan()?.spanContext();
  if (parent && !parent.isRemote && !(parent.traceFlags & TraceFlags.SAMPLED)) return work();
  return tracer.startActiveSpan(name, { attributes }, async (span) => {
    try {
      return await work();
    } catch (error) {
      span.setStatus({ code: SpanStatusCode.ERROR });
      throw error;
    } finally {
      span.end();
    }
  });
}

/** Call it from a constructor, not at import: instruments made before telemetry starts record nothing. */
export function meter(): Meter {
  return metrics.getMeter('gpdocs');
}
