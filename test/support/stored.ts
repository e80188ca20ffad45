import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Service } from './service';

export async function objectFiles(service: Service) {
  const entries = await readdir(service.s3.directory, { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
}

/** Every row of every table, as pg_dump would write it. */
export async function dump(service: Service) {
  const tables = await service.query(
    `SELECT format('%I.%I', schemaname, tablename) AS name FROM pg_tables WHERE schemaname !~ '^(pg_|information_schema)'`,
  );
  const rows = await service.query(
    tables.map(({ name }) => `SELECT t::text AS row FROM ${name} t`).join(' UNION ALL '),
  );
  return rows.map(({ row }) => row).join('\n');
}

/** The database, the objects and the logs, as one text. */
export async function everythingStored(service: Service) {
  const objects = await Promise.all((await objectFiles(service)).map((file) => readFile(file, 'latin1')));
  return [await dump(service), ...objects, service.replica.output].join('\n');
}
