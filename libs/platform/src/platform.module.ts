import { type DynamicModule, Module } from '@nestjs/common';
import { log } from './log';
import { Readiness } from './readiness';
import { Settings } from './settings';

@Module({})
export class PlatformModule {
  static register(settings: Settings): DynamicModule {
    log.level = settings.env.GPDOCS_LOG_LEVEL;
    return {
      module: PlatformModule,
      global: true,
      providers: [{ provide: Settings, useValue: settings }, Readiness],
      exports: [Settings, Readiness],
    };
  }
}
