import { isSpanContextValid, trace } from '@opentelemetry/api';
import pino from 'pino';
import { currentCorrelation } from './correlation';

/** An error whose message was written by us and quotes no input, so it may be logged and shown to operators. */
export class OperationalError extends Error {}

interface ErrorReport {
  type: string;
  code?: string;
  message?: string;
  frames?: string[];
  cause?: ErrorReport;
}

/** Libraries quote their input in messages, and input is patient data: report the kind and the place only. */
export function reportError(error: unknown, depth = 0): ErrorReport {
  if (!(error instanceof Error)) return { type: typeof error };
  const { code } = error as { code?: unknown };
  const header = error.stack?.indexOf(error.message) ?? -1;
  const stack = error.stack?.slice(header < 0 ? 0 : header + error.message.length) ?? '';
  return {
    type: error.constructor.name,
    code: typeof code === 'string' ? code : undefined,
    message: error instanceof OperationalError ? error.message : undefined,
    frames: stack
      .split('\n')
      .filter((line) => line.startsWith('    at '))
      .slice(0, 6)
      .map((line) => line.trim()),
    cause: error.cause !== undefined && depth < 3 ? reportError(error.cause, depth + 1) : undefined,
  };
}

function context(): object {
  const span = trace.getActiveSpan()?.spanContext();
  const traced = span && isSpanContextValid(span) ? { traceId: span.traceId, spanId: span.spanId } : {};
  return { ...currentCorrelation(), ...traced };
}

/** JSON lines on standard output. Give it ids and codes only, a fixed message, and errors under `error`. */
export const log = pino({
  base: undefined,
  timestamp: pino.stdTimeFunctions.isoTime,
  formatters: { level: (level) => ({ level }) },
  serializers: { error: (error: unknown) => reportError(error) },
  mixin: context,
});
