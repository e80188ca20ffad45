import { setTimeout } from 'node:timers/promises';
import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { createAdapter } from '@gpdocs/http';
import { OperationalError, Readiness, type Settings } from '@gpdocs/platform';
import { AppModule } from './app.module';
import { MetricsModule } from './metrics.module';
import { serveOpenApi } from './openapi';
import { Telemetry } from './telemetry';

export interface Service {
  /** The address that it is bound to. */
  url: string;
  /** Fails readiness, serves on for the drain delay, finishes its requests and jobs, and flushes telemetry. */
  stop(): Promise<void>;
}

export async function startService(settings: Settings): Promise<Service> {
  const telemetry = new Telemetry();
  const { adapter, connections } = createAdapter(settings);
  const root = { module: class Root {}, imports: [AppModule.register(settings), MetricsModule.register(telemetry)] };
  const app = await NestFactory.create<NestFastifyApplication>(root, adapter, {
    bodyParser: false,
    abortOnError: false,
    logger: false,
  });
  serveOpenApi(app);
  try {
    await app.listen(settings.env.PORT, settings.host);
  } catch (error) {
    await app.close();
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    throw new OperationalError(`Port ${settings.env.PORT} is in use. Stop what is using it, or set PORT.`);
  }
  const url = await app.getUrl();
  settings.boundTo(url);

  async function stop(): Promise<void> {
    app.get(Readiness).stopping = true;
    connections.drain();
    await setTimeout(settings.drainMs);
    // Requests end inside this, after beforeApplicationShutdown and before onApplicationShutdown.
    await app.close();
    await telemetry.stop();
  }
  return { url, stop };
}
