import type { PoolConfig } from 'pg';
import { DataSource } from 'typeorm';
import { log } from '@gpdocs/platform';
import { MIGRATIONS } from '../migrations';
import { ENTITIES } from './entities';

export function createDataSource(url: string, pool: PoolConfig): DataSource {
  return new DataSource({
    type: 'postgres',
    url,
    applicationName: 'gpdocs',
    entities: ENTITIES,
    migrations: MIGRATIONS,
    installExtensions: false,
    // It would print a migration's failure among the JSON lines. The error is thrown too.
    logger: 'debug',
    poolErrorHandler: (error: unknown) => log.warn({ error }, 'idle database connection lost'),
    extra: { keepAlive: true, connectionTimeoutMillis: 5000, ...pool },
  });
}
