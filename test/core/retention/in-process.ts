import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import { AuditModule } from '../../../dist/libs/base/audit/src';
import { PlatformModule, Settings } from '../../../dist/libs/base/platform/src';
import { PurgeModule } from '../../../dist/libs/core/retention/src';
import { StorageModule } from '../../../dist/libs/base/storage/src';

/** Opens the modules of `gpdocs purge` in this process. All that one test opens share objects and named keys. */
export function useModules() {
  const opened = [];
  let shared;
  beforeEach(async () => {
    shared = {
      GPDOCS_DATA_DIR: await mkdtemp(join(tmpdir(), 'gpdocs-test-')),
      GPDOCS_KEYS: `first:${randomBytes(32).toString('base64')}`,
      GPDOCS_LOG_LEVEL: 'silent',
    };
  });
  afterEach(async () => {
    for (const { close } of opened.splice(0)) await close();
    await rm(shared.GPDOCS_DATA_DIR, { recursive: true, force: true });
  });
  return async (url: string, settings = {}) => {
    const platform = PlatformModule.register(Settings.load({ ...shared, DATABASE_URL: url, ...settings }));
    const app = await NestFactory.createApplicationContext(
      { module: class Test {}, imports: [platform, StorageModule, AuditModule, PurgeModule] },
      { abortOnError: false, logger: false },
    );
    let closed;
    opened.push({ get: (service) => app.get(service), close: () => (closed ??= app.close()) });
    return opened.at(-1);
  };
}
