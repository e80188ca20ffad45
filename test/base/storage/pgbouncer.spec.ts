import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gpTransaction } from '../../support/builders';
import { runCli } from '../../support/cli';
import { describeWithTool } from '../../support/optional-tool';
import { createDatabase, query } from '../../support/postgres';
import { freePorts, GET_TOOLS, startProgram } from '../../support/program';
import { Service } from '../../support/service';

describeWithTool('pgbouncer', GET_TOOLS, 'behind PgBouncer', (pgbouncer) => {
  const stops = [];
  afterAll(async () => {
    for (const stop of stops.reverse()) await stop();
  });

  async function pooled(direct: string, settings: string) {
    const [url, [port], folder] = [new URL(direct), await freePorts(1), await mkdtemp('/tmp/gpdocs-test-pgbouncer-')];
    stops.push(() => rm(folder, { recursive: true, force: true }));
    const lines = [
      `[databases]\n* = host=127.0.0.1 port=${url.port} user=${url.username} password=${url.password}`,
      `[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any`,
      // It refuses to stay root.
      process.getuid() === 0 ? 'user = nobody' : '',
      settings,
    ];
    await writeFile(join(folder, 'pgbouncer.ini'), lines.join('\n'));
    await chmod(folder, 0o755);
    url.port = String(port);
    stops.push(await startProgram(pgbouncer, [join(folder, 'pgbouncer.ini')], () => query(url.href, 'SELECT 1')));
    return url.href;
  }

  it.each([
    ['pool_mode = transaction', 'serve'],
    ['pool_mode = transaction\nserver_round_robin = 1', 'migrate'],
    ['pool_mode = statement', 'migrate'],
  ])('with %j, %s is refused with the reason, and leaves no lock', async (settings, command) => {
    const direct = await createDatabase();
    const DATABASE_URL = await pooled(direct, settings);
    // Several idle sessions, as a pooler that is in use has.
    await Promise.all([1, 2].map(() => query(DATABASE_URL, 'SELECT pg_sleep(0.1)')));
    const GPDOCS_DATA_DIR = await mkdtemp('/tmp/gpdocs-test-pgbouncer-');
    stops.push(() => rm(GPDOCS_DATA_DIR, { recursive: true, force: true }));
    const { code, stderr } = await runCli([command], { DATABASE_URL, GPDOCS_DATA_DIR, PORT: '0' });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/PgBouncer .* transaction mode.*pool_mode = session/)]);
    const locks = `SELECT FROM pg_locks JOIN pg_database ON oid = database WHERE locktype = 'advisory' AND datname = current_database()`;
    expect(await query(direct, locks)).toEqual([]);
  });

  it('in session mode, files every letter', async () => {
    const service = new Service();
    await service.start(async (usual) => ({ DATABASE_URL: await pooled(usual.DATABASE_URL, 'pool_mode = session') }));
    stops.push(() => service.stop());
    const practice = await service.practice();
    const replies = await Promise.all(Array.from({ length: 30 }, () => practice.submit(gpTransaction())));
    expect(replies.map(({ status }) => status)).toEqual(Array(30).fill(201));
  });
});
