import { setTimeout } from 'node:timers/promises';
import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { createAdapter } from '@gpdocs/http';
import { log, OperationalError, Readiness, type Settings, Startup } from '@gpdocs/platform';
import { DatabaseLocation } from '@gpdocs/storage';
import { AppModule } from './app.module';
import { MetricsModule } from './metrics.module';
import { serveOpenApi } from './openapi/openapi';
import { Telemetry } from './telemetry';
import { WaitingServer } from './waiting-server';

export interface Service {
  /** The address that it is bound to. */
  url: string;
  /** Fails readiness, serves on for the drain delay, finishes its requests and jobs, and flushes telemetry. */
  stop(): Promise<void>;
}

export async function startService(settings: Settings): Promise<Service> {
  const telemetry = new Telemetry();
  const { adapter, connections } = createAdapter(settings);
  const waiting = new WaitingServer(settings);
  const startup = new Startup((reason) => waiting.waitFor(reason));
  const root = {
    module: class Root {},
    imports: [AppModule.register(settings, startup), MetricsModule.register(telemetry)],
  };
  const app = await NestFactory.create<NestFastifyApplication>(root, adapter, {
    bodyParser: false,
    abortOnError: false,
    logger: false,
  });
  const { programs } = app.get(DatabaseLocation);
  if (programs) log.info({ programs }, 'embedded database in use');
  serveOpenApi(app);
  try {
    await app.init();
    await app.listen(await waiting.release(), settings.host);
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
