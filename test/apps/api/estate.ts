import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chown, mkdtemp, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { type AddressInfo, connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { openLocalDatabase } from '../../../dist/libs/base/storage/src/local';
import { type Env, ROOT } from '../../support/cli';
import { Client } from '../../support/client';
import { eventually } from '../../support/eventually';
import { startIdentityProvider } from '../../support/identity-provider';
import { certificates } from '../../support/mesh/certificates';
import { query } from '../../support/postgres';
import { Practice } from '../../support/practice';
import { startS3 } from '../../support/s3';
import { Replica } from '../../support/service';

/** What a platform team provides: PostgreSQL, S3 and an identity provider, all behind a private authority's TLS. */
export class Estate {
  folder: string;
  caFile: string;
  /** The SQL blocks of the guide to deploying, in order. */
  documented: string[];
  /** Every setting that production needs. */
  env: Env;
  private tls: { cert: string; key: string; ca: string };
  private superuser: string;
  private provider: Awaited<ReturnType<typeof startIdentityProvider>>;
  private readonly stops: (() => unknown)[] = [];

  async start() {
    this.folder = await mkdtemp(join(tmpdir(), 'gpdocs-test-estate-'));
    this.stops.push(() => rm(this.folder, { recursive: true, force: true }));
    this.tls = (await certificates()).server;
    this.caFile = join(this.folder, 'ca.pem');
    await writeFile(this.caFile, this.tls.ca);
    const page = await readFile(join(ROOT, 'docs', 'guides', 'deploying.md'), 'utf8');
    this.documented = [...page.matchAll(/```sql\n([^`]+)```/g)].map(([, sql]) => sql);

    await this.startPostgres();
    const s3 = await startS3();
    this.provider = await startIdentityProvider();
    this.stops.push(s3.stop, this.provider.stop);
    const issuer = await this.behindTls(this.provider.issuer);
    Object.assign(this.provider.metadata, { issuer, jwks_uri: `${issuer}/jwks`, token_endpoint: `${issuer}/token` });
    this.env = {
      ...s3.env,
      NODE_ENV: 'production',
      DATABASE_URL: this.databaseUrl('gpdocs_service'),
      GPDOCS_KEYS: `first:${randomBytes(32).toString('base64')}`,
      GPDOCS_S3_URL: await this.behindTls(s3.env.GPDOCS_S3_URL),
      GPDOCS_OIDC_ISSUER: issuer,
      GPDOCS_OIDC_AUDIENCE: 'gpdocs',
      GPDOCS_PUBLIC_URL: 'https://letters.example.org',
    };
  }

  databaseUrl(role: string) {
    return `postgres://${role}:PASSWORD@${new URL(this.superuser).host}/gpdocs?sslmode=verify-full`;
  }

  as(role: string, sql: string) {
    return query(`${this.databaseUrl(role)}&sslrootcert=${encodeURIComponent(this.caFile)}`, sql);
  }

  async serve(env: Env) {
    const replica = await Replica.start({ ...env, HOST: '127.0.0.1', PORT: '0' });
    this.stops.push(() => replica.stop('SIGKILL'));
    return replica;
  }

  async practice(replica: Replica, ods: string) {
    const client = (claims) =>
      new Client(() => replica.url, this.provider.token({ iss: this.env.GPDOCS_OIDC_ISSUER, ...claims }));
    const admin = client({ client_id: 'operator', scope: 'gpdocs/admin' });
    expect((await admin.put(`/api/v1/admin/practices/${ods}`, { name: 'Test Surgery' })).status).toBe(200);
    const system = client({ client_id: 'gp', scope: 'system/DocumentReference.rus', ods });
    return new Practice(ods, system, client({ client_id: 'hospital', scope: 'system/DocumentReference.c' }));
  }

  async stop() {
    for (const stop of this.stops.reverse()) await stop();
  }

  /** A server of its own, as it refuses plain connections and its roles have fixed names. */
  private async startPostgres() {
    const server = await openLocalDatabase(join(this.folder, 'database'));
    this.stops.push(() => server.close());
    this.superuser = server.url.replace(/\/gpdocs$/, '/postgres');
    await query(this.superuser, 'DROP DATABASE gpdocs WITH (FORCE)');
    // A managed PostgreSQL gives its administrator no more than this.
    await query(this.superuser, `CREATE ROLE administrator LOGIN CREATEROLE CREATEDB PASSWORD 'PASSWORD'`);
    const administrator = `postgres://administrator:PASSWORD@${new URL(this.superuser).host}/postgres`;
    for (const statement of this.documented[0].split(';')) await query(administrator, statement);

    const [{ data_directory: data }] = await query(this.superuser, 'SHOW data_directory');
    const { uid, gid } = await stat(data);
    const files = {
      'server.crt': this.tls.cert,
      'server.key': this.tls.key,
      'pg_hba.conf': 'host all gpdocs 127.0.0.1/32 scram-sha-256\nhostssl all all 127.0.0.1/32 scram-sha-256\n',
    };
    for (const [name, text] of Object.entries(files)) {
      await writeFile(join(data, name), text, { mode: 0o600 });
      await chown(join(data, name), uid, gid);
    }
    await query(this.superuser, 'ALTER SYSTEM SET ssl = on');
    await query(this.superuser, 'SELECT pg_reload_conf()');
    await eventually(() => this.as('gpdocs_owner', this.documented[1]));
  }

  private async behindTls(url: string) {
    const server = createServer({ cert: this.tls.cert, key: this.tls.key }, (front) => {
      const back = connect(Number(new URL(url).port), '127.0.0.1');
      front.on('error', () => back.destroy()).pipe(back);
      back.on('error', () => front.destroy()).pipe(front);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    this.stops.push(() => server.close());
    return `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }
}
