import type { INestApplicationContext, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { PlatformModule, REQUIRED_IN_PRODUCTION, Settings, Startup } from '@gpdocs/platform';
import { DatabaseModule } from '@gpdocs/storage';
import { sayWaiting } from './say-waiting';

/** Runs a command against the database, with the modules that it needs and no server. */
export async function withModules<T>(modules: Type[], work: (app: INestApplicationContext) => Promise<T>): Promise<T> {
  const settings = Settings.load(process.env, REQUIRED_IN_PRODUCTION.database);
  const platform = PlatformModule.register(settings, new Startup(sayWaiting));
  const app = await NestFactory.createApplicationContext(
    { module: class Command {}, imports: [platform, DatabaseModule, ...modules] },
    { abortOnError: false, logger: false },
  );
  try {
    return await work(app);
  } finally {
    await app.close();
  }
}
