import { Settings } from '@gpdocs/platform';
import { Database, Keyring, Vault } from '@gpdocs/storage';
import { NamedKeys } from '../../dist/libs/base/storage/src/encryption/named-keys';
import type { Service } from '../support/service';

const PRACTICES = 6000;
const BATCH = 5000;
const FILLED = ['document', 'submission', 'document_token', 'repeat_key', 'stored_object'];

// A batch's sealed values are all of one length, so they travel as one run of bytes.
const DOCUMENTS = `
  INSERT INTO document (id, submission_id, practice, sender, position, received_at, updated_at, dated_at, decided_at,
    status, queue, for_action, details, history)
  SELECT given.id, given.id, given.practice, sender, $5 + n, at, at, at, CASE WHEN n % 50 > 0 THEN now() END,
    CASE WHEN n % 50 > 0 THEN 'accepted' ELSE 'new' END, queue, true,
    substring($3::bytea FROM (n::int - 1) * length(details) + 1 FOR length(details)),
    substring($4::bytea FROM (n::int - 1) * length(history) + 1 FOR length(history))
  FROM unnest($1::uuid[], $2::text[]) WITH ORDINALITY AS given (id, practice, n),
    LATERAL (SELECT now() - interval '12 days' + ($5 + n) * interval '1 second' AS at) AS time,
    (SELECT * FROM document WHERE id = $6) AS sample`;

const otherRows = (sample: string) => `
  CREATE TEMP VIEW filler AS SELECT * FROM document WHERE practice LIKE 'F%';
  INSERT INTO submission (id, received_at, sender, practice, channel, status, document_ids, details)
    SELECT id, received_at, sender, practice, 'gp-practice', 'stored', ARRAY[id], (SELECT details FROM submission LIMIT 1)
    FROM filler;
  INSERT INTO document_token SELECT id, decode(md5(position || '/' || k), 'hex'), decode(md5(k::text), 'hex')
    FROM filler, generate_series(1, (SELECT count(*) FROM document_token WHERE document_id = '${sample}')) k;
  INSERT INTO repeat_key SELECT decode(md5(position || '/' || k), 'hex'), decode(md5(position::text), 'hex'), id, id
    FROM filler, generate_series(1, 2) k ORDER BY 1;
  INSERT INTO stored_object SELECT overlay(id::text PLACING k::text FROM 25)::uuid, id FROM filler, generate_series(1, 2) k;`;

/**
 * Adds copies of a real document, spread over other practices. Each is sealed for its own row, as the upgrade opens
 * them all to index their names. They have no objects and no audit records, which no migration touches.
 */
export async function fill(service: Service, count: number) {
  const database = await Database.connect(service.databaseUrl, 1);
  const vault = await Vault.open(await Keyring.open(database, await NamedKeys.load(Settings.load(service.env, []))));
  const [sample] = await service.query('SELECT * FROM document ORDER BY id LIMIT 1');
  const columns = ['details', 'history'];
  const values = await Promise.all(
    columns.map((column) => vault.open(`document/${sample.id}/${sample.practice}/${column}`, sample[column])),
  );
  await database.close();

  // Building an index afterwards is far quicker than filling it. The feed's stays, as practices are polling.
  const indexes = await service.query(
    `SELECT indexname, indexdef FROM pg_indexes
     WHERE tablename = ANY($1) AND indexdef NOT LIKE 'CREATE UNIQUE%' AND indexname <> 'document_feed'`,
    [FILLED],
  );
  await service.query(`
    ${indexes.map(({ indexname }) => `DROP INDEX ${indexname};`).join('')}
    INSERT INTO practice SELECT 'F' || n, 'Filler', true, '[]' FROM generate_series(1, ${PRACTICES}) n`);
  for (let done = 0; done < count; done += BATCH) {
    const numbers = Array.from({ length: Math.min(BATCH, count - done) }, (_, index) => done + index);
    const ids = numbers.map((n) => sample.id.slice(0, 24) + n.toString(16).padStart(12, '0'));
    const practices = numbers.map((n) => `F${1 + (n % PRACTICES)}`);
    const sealed = columns.map((column, which) =>
      Buffer.concat(ids.map((id, n) => vault.seal(`document/${id}/${practices[n]}/${column}`, values[which]))),
    );
    await service.query(DOCUMENTS, [ids, practices, ...sealed, done, sample.id]);
  }
  await service.query(`
    SET maintenance_work_mem = '512MB'; SET work_mem = '256MB';
    ${otherRows(sample.id)}
    ${indexes.map(({ indexdef }) => `${indexdef};`).join('')}`);
  await service.query('VACUUM ANALYZE');
  await service.query('CHECKPOINT');
}
