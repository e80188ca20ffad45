// The least that any such service must do: parse, decode, hash, encrypt, write with fsync, and commit three rows.
const { createCipheriv, createHash, randomBytes, randomUUID } = require('node:crypto');
const { open } = require('node:fs/promises');
const { join } = require('node:path');
const fastify = require('fastify');
const { Pool } = require('pg');
const { SaxesParser } = require('saxes');

const [databaseUrl, folder] = process.argv.slice(2);
const pool = new Pool({ connectionString: databaseUrl });
const key = randomBytes(32);
const TABLES = ['floor_submission', 'floor_document', 'floor_audit'];
// One statement, so one round trip.
const COMMIT = `
  WITH submission AS (INSERT INTO floor_submission VALUES ($1, $2)), document AS (INSERT INTO floor_document VALUES ($1, $2))
  INSERT INTO floor_audit VALUES ($1, $2)`;

function base64In(body) {
  const text = body.toString();
  if (text.startsWith('{')) return JSON.parse(text).entry.find((one) => one.resource.data).resource.data;
  let base64;
  const parser = new SaxesParser({ xmlns: true });
  parser.on('opentag', (tag) => tag.local === 'content' && (base64 = tag.attributes.value.value));
  parser.write(text).close();
  return base64;
}

async function store(request, reply) {
  const id = randomUUID();
  const bytes = Buffer.from(base64In(request.body), 'base64');
  const hash = createHash('sha256').update(bytes).digest();
  const nonce = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', key, nonce);
  const file = await open(join(folder, id), 'wx');
  await file.writev([nonce, cipher.update(bytes), cipher.final(), cipher.getAuthTag()]);
  await file.sync();
  await file.close();
  await pool.query({ name: 'commit', text: COMMIT, values: [id, hash] });
  return reply.status(201).send({ id });
}

async function main() {
  for (const table of TABLES) await pool.query(`CREATE TABLE ${table} (id uuid PRIMARY KEY, hash bytea)`);
  const app = fastify({ bodyLimit: 2 ** 24 });
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
  app.post('/', store);
  process.on('disconnect', () => process.exit());
  process.send(await app.listen({ host: '127.0.0.1', port: 0 }));
}

main();
