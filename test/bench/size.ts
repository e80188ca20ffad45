import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Service } from '../support/service';
import { VERSIONS } from '../support/ways-in';
import { call, letterMaker, round, withServices } from './measure';

const ATTACHMENT_BYTES = 200_000;
const LETTERS = 200;

/** All that a service has stored so far. Rows are counted as PostgreSQL holds them, without their indexes. */
async function stored(service: Service) {
  const total = { objects: 0, objectBytes: 0, rows: 0, rowBytes: 0, diskBytes: 0 };
  const folder = join(service.env.GPDOCS_DATA_DIR, 'objects');
  for (const name of await readdir(folder, { recursive: true })) {
    const file = name.startsWith('.') ? undefined : await stat(join(folder, name));
    if (!file?.isFile()) continue;
    total.objects++;
    total.objectBytes += file.size;
  }
  for (const { name } of await service.query(`SELECT relid::regclass::text AS name FROM pg_stat_user_tables`)) {
    const [table] = await service.query(
      `SELECT count(*) AS "rows", coalesce(sum(pg_column_size(one.*)), 0) AS "rowBytes",
         pg_total_relation_size('${name}') AS "diskBytes" FROM ${name} one`,
    );
    for (const [figure, value] of Object.entries(table)) total[figure] += Number(value);
  }
  return total;
}

async function measure(service: Service, way) {
  const url = service.url + way.path(await service.practice());
  const authorization = `Bearer ${await service.sender().token}`;
  const letter = letterMaker(way, ATTACHMENT_BYTES);
  const before = await stored(service);
  for (let n = 0; n < LETTERS; n++) {
    const { status } = await call(url, { authorization, 'content-type': `application/fhir+${way.format}` }, letter());
    if (status >= 300) throw new Error(`A request got ${status}`);
  }
  const after = await stored(service);
  const each = (figure: string) => (after[figure] - before[figure]) / LETTERS;
  return {
    objects: round(each('objects')),
    'object bytes': round(each('objectBytes'), 0),
    'x attachment': round(each('objectBytes') / ATTACHMENT_BYTES, 3),
    rows: round(each('rows')),
    'row bytes': round(each('rowBytes'), 0),
    'with indexes': round(each('diskBytes'), 0),
  };
}

export async function run() {
  await withServices(async (service, baseline) => {
    const table = {};
    for (const way of VERSIONS) {
      table[way.name] = await measure(service, way);
      if (baseline) table[`${way.name}, baseline`] = await measure(baseline, way);
    }
    console.log(`Stored for each letter with a 200 KB PDF, over ${LETTERS} letters`);
    console.table(table);
  });
}
