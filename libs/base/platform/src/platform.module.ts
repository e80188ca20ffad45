import { type DynamicModule, Module } from '@nestjs/common';
import { log } from './log';
import { Readiness } from './readiness';
import { Settings } from './settings';
import { Startup } from './startup';

@Module({})
export class PlatformModule {
  static register(settings: Settings, startup = new Startup()): DynamicModule {
    log.level = settings.env.GPDOCS_LOG_LEVEL;
    return {
      module: PlatformModule,
      global: true,
      providers: [{ provide: Settings, useValue: settings }, { provide: Startup, useValue: startup }, Readiness],
      exports: [Settings, Startup, Readiness],
    };
  }
}
