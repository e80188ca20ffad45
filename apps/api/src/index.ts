import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { createAdapter } from '@gpdocs/http';
import { OperationalError, type Settings } from '@gpdocs/platform';
import { AppModule } from './app.module';

export interface Service {
  app: NestFastifyApplication;
  /** The address that it is bound to. */
  url: string;
}

export async function startService(settings: Settings): Promise<Service> {
  const app = await NestFactory.create<NestFastifyApplication>(AppModule.register(settings), createAdapter(), {
    bodyParser: false,
    abortOnError: false,
    logger: false,
  });
  try {
    await app.listen(settings.env.PORT, settings.host);
  } catch (error) {
    await app.close();
    if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    throw new OperationalError(`Port ${settings.env.PORT} is in use. Stop what is using it, or set PORT.`);
  }
  const url = await app.getUrl();
  settings.boundTo(url);
  return { app, url };
}
