import { randomBytes } from 'node:crypto';
import { Client } from 'pg';

/** Runs one statement on a connection of its own, and gives the rows. */
export async function query(url: string, sql: string, values?: unknown[]) {
  const client = new Client(url);
  // A test may kill the server. The call in hand fails too, which is enough.
  client.on('error', () => undefined);
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

/** The URL of a new, empty database on the test run's PostgreSQL. */
export async function createDatabase(): Promise<string> {
  const server = process.env.TEST_POSTGRES_URL;
  if (!server) throw new Error('PostgreSQL is started only for the tests under test/');
  const name = `test_${randomBytes(8).toString('hex')}`;
  await query(server, `CREATE DATABASE ${name}`);
  return new URL(`/${name}`, server).href;
}
