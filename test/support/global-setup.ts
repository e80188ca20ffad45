import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
// Jest maps no module names for this file, so it takes the built code.
import { openLocalDatabase } from '../../dist/libs/base/storage/src/local';

/** Starts the one PostgreSQL that all end-to-end tests share. */
export default async function setUp() {
  const directory = await mkdtemp(join(tmpdir(), 'gpdocs-test-postgres-'));
  const server = await openLocalDatabase(directory);
  process.env.TEST_POSTGRES_URL = server.url;
  globalThis.stopPostgres = async () => {
    await server.close();
    await rm(directory, { recursive: true, force: true });
  };
}
