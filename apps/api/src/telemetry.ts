import { setTimeout } from 'node:timers/promises';
import { metrics } from '@opentelemetry/api';
import { OTLPMetricExporter as GrpcExporter } from '@opentelemetry/exporter-metrics-otlp-grpc';
import { OTLPMetricExporter as JsonExporter } from '@opentelemetry/exporter-metrics-otlp-http';
import { OTLPMetricExporter as ProtobufExporter } from '@opentelemetry/exporter-metrics-otlp-proto';
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { core, NodeSDK, resources, metrics as sdkMetrics, tracing } from '@opentelemetry/sdk-node';
import { log, observeProcess } from '@gpdocs/platform';

/** Gauges that wait longer than this for the database are left out of a scrape. */
const COLLECT_MS = 3000;
const FLUSH_MS = 5000;

/** The OpenTelemetry SDK. Start it before the app is built: instruments made earlier record nothing. */
export class Telemetry {
  private readonly prometheus = new PrometheusExporter({ preventServerStart: true });
  private readonly serializer = new PrometheusSerializer('', false, undefined, true, true);
  private readonly sdk: NodeSDK;

  constructor() {
    const disabled = core.getBooleanFromEnv('OTEL_SDK_DISABLED');
    this.sdk = new NodeSDK({
      resource: resources.defaultResource().merge(resources.resourceFromAttributes({ 'service.name': 'gpdocs' })),
      // The default detectors would export the command line too.
      ...(!process.env.OTEL_NODE_RESOURCE_DETECTORS && {
        resourceDetectors: [resources.hostDetector, resources.serviceInstanceIdDetector, resources.envDetector],
      }),
      metricReaders: [this.prometheus, ...pushingReaders()],
      logRecordProcessors: [],
      // With nowhere to go, spans are not recorded, but still give trace ids to logs and outgoing calls.
      ...(exportersOf('TRACES').length === 0 && {
        spanProcessors: [new tracing.NoopSpanProcessor()],
        sampler: new tracing.ParentBasedSampler({ root: new tracing.AlwaysOffSampler() }),
      }),
    });
    core.setGlobalErrorHandler((error) => log.warn({ error }, 'telemetry could not be exported'));
    this.sdk.start();
    // The alerts rest on /metrics, so it stays.
    if (disabled) metrics.setGlobalMeterProvider(new sdkMetrics.MeterProvider({ readers: [this.prometheus] }));
    observeProcess();
  }

  /** In Prometheus's text format. */
  async scrape(): Promise<string> {
    const { resourceMetrics } = await this.prometheus.collect({ timeoutMillis: COLLECT_MS });
    return this.serializer.serialize(resourceMetrics);
  }

  /** Sends what is waiting. A collector that is down does not hold up a stop. */
  async stop(): Promise<void> {
    await Promise.race([
      this.sdk.shutdown().catch(core.globalErrorHandler),
      setTimeout(FLUSH_MS, undefined, { ref: false }),
    ]);
  }
}

/** OpenTelemetry defaults to a collector on localhost. We export only where a variable says to. */
function exportersOf(signal: 'TRACES' | 'METRICS'): string[] {
  const named = core.getStringListFromEnv(`OTEL_${signal}_EXPORTER`) ?? [];
  if (named.length > 0) return named.includes('none') ? [] : named;
  const endpoints = ['OTEL_EXPORTER_OTLP_ENDPOINT', `OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`];
  return endpoints.some((name) => core.getStringFromEnv(name)) ? ['otlp'] : [];
}

/** Given one reader, the SDK reads no variable for the others. */
function pushingReaders(): sdkMetrics.IMetricReader[] {
  return exportersOf('METRICS').flatMap((name) => {
    if (name === 'otlp') return periodicReader(otlpExporter());
    if (name === 'console') return periodicReader(new sdkMetrics.ConsoleMetricExporter());
    if (name !== 'prometheus') log.warn('OTEL_METRICS_EXPORTER may name only otlp, console, prometheus or none');
    return [];
  });
}

function otlpExporter(): sdkMetrics.PushMetricExporter {
  const protocol = (
    core.getStringFromEnv('OTEL_EXPORTER_OTLP_METRICS_PROTOCOL') ?? core.getStringFromEnv('OTEL_EXPORTER_OTLP_PROTOCOL')
  )?.trim();
  if (protocol === 'grpc') return new GrpcExporter();
  return protocol === 'http/json' ? new JsonExporter() : new ProtobufExporter();
}

function periodicReader(exporter: sdkMetrics.PushMetricExporter): sdkMetrics.IMetricReader {
  const positive = (name: string): number => Math.max(core.getNumberFromEnv(name) ?? 0, 0);
  const exportIntervalMillis = positive('OTEL_METRIC_EXPORT_INTERVAL') || 60_000;
  const exportTimeoutMillis = Math.min(positive('OTEL_METRIC_EXPORT_TIMEOUT') || 30_000, exportIntervalMillis);
  return new sdkMetrics.PeriodicExportingMetricReader({ exporter, exportIntervalMillis, exportTimeoutMillis });
}
