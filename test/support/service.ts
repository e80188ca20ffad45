import type { ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Env, runCli, spawnCli } from './cli';
import { Client } from './client';
import { eventually } from './eventually';
import { startIdentityProvider } from './identity-provider';
import { createDatabase, query } from './postgres';
import { Practice } from './practice';
import { startS3 } from './s3';

/** One `gpdocs serve`, in a process of its own. */
export class Replica {
  url: string;
  /** All that it has written. */
  output = '';

  private constructor(readonly process: ChildProcess) {
    for (const stream of [process.stdout, process.stderr]) stream.on('data', (chunk) => (this.output += chunk));
  }

  /** Does not wait for it to listen. */
  static spawn(env: Env, args: string[] = []) {
    return new Replica(spawnCli(['serve', ...args], { PORT: '0', ...env }));
  }

  static async start(env: Env, args: string[] = []) {
    const replica = Replica.spawn(env, args);
    const listening = () => replica.logs.find(({ msg }) => msg === 'listening');
    await eventually(() => expect(listening() ?? replica.process.exitCode).not.toBeNull(), 80_000);
    if (!listening()) throw new Error(`The service did not start:\n${replica.output}`);
    replica.url = listening().url;
    return replica;
  }

  get logs() {
    const lines = this.output.split('\n').slice(0, -1);
    return lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
  }

  get running() {
    return this.process.exitCode === null && this.process.signalCode === null;
  }

  /** Gives the exit code. */
  async stop(signal: NodeJS.Signals = 'SIGTERM') {
    if (this.running) {
      this.process.kill(signal);
      await once(this.process, 'close');
    }
    return this.process.exitCode;
  }
}

/** The service on a database, an S3 server and an identity provider of its own. */
export class Service {
  replica: Replica;
  env: Env;
  s3: Awaited<ReturnType<typeof startS3>>;
  provider: Awaited<ReturnType<typeof startIdentityProvider>>;
  /** Straight to PostgreSQL, even if the service goes through a proxy. */
  databaseUrl: string;
  private readonly replicas: Replica[] = [];
  private practices = 0;

  /** `settings` go over the usual ones, and may be made from them. */
  async start(settings: Env | ((usual: Env) => Env | Promise<Env>) = {}) {
    [this.databaseUrl, this.s3, this.provider] = await Promise.all([
      createDatabase(),
      startS3(),
      startIdentityProvider(),
    ]);
    const usual = {
      ...this.s3.env,
      DATABASE_URL: this.databaseUrl,
      GPDOCS_DATA_DIR: await mkdtemp(join(tmpdir(), 'gpdocs-test-')),
      GPDOCS_KEYS: `first:${randomBytes(32).toString('base64')}`,
      GPDOCS_OIDC_ISSUER: this.provider.issuer,
    };
    this.env = { ...usual, ...(typeof settings === 'function' ? await settings(usual) : settings) };
    this.replica = await this.addReplica();
    // A first start purges at once. A test would take that run's locks, store calls and counts for its own.
    if (this.env.GPDOCS_ROLE !== 'api') {
      await eventually(() => expect(this.replica.output).toContain('retention has run'));
    }
    return this;
  }

  get url() {
    return this.replica.url;
  }

  async addReplica(settings: Env = {}) {
    const replica = await Replica.start({ ...this.env, ...settings });
    this.replicas.push(replica);
    return replica;
  }

  /** Clients that were made before follow it to its new port. */
  async restart(settings: Env = {}, signal: NodeJS.Signals = 'SIGTERM') {
    await this.replica.stop(signal);
    this.env = { ...this.env, ...settings };
    this.replica = await this.addReplica();
  }

  /** A caller with these claims. With none it has no token. */
  client(claims?: Record<string, unknown>, replica?: Replica) {
    return new Client(() => (replica ?? this).url, claims && this.provider.token(claims, { expiresInSeconds: 3600 }));
  }

  sender(id = 'hospital', replica?: Replica) {
    return this.client({ client_id: id, scope: 'system/DocumentReference.c' }, replica);
  }

  get admin() {
    return this.client({ client_id: 'operator', scope: 'gpdocs/admin' });
  }

  /** Registers a new practice. Give each test its own, and none sees another's letters. */
  async practice(registration: object = {}, ods = `Y${80000 + this.practices++}`) {
    const reply = await this.admin.put(`/api/v1/admin/practices/${ods}`, { name: 'Test Surgery', ...registration });
    expect(reply.status).toBe(200);
    return new Practice(
      ods,
      this.client({ client_id: `gp-${ods}`, scope: 'system/DocumentReference.rus', ods }),
      this.sender(),
    );
  }

  query(sql: string, values?: unknown[]) {
    return query(this.databaseUrl, sql, values);
  }

  cli(args: string[], settings: Env = {}) {
    return runCli(args, { ...this.env, ...settings });
  }

  async stop() {
    await Promise.all(this.replicas.map((replica) => replica.stop('SIGKILL')));
    await Promise.all([this.s3?.stop(), this.provider?.stop()]);
    if (this.env) await rm(this.env.GPDOCS_DATA_DIR, { recursive: true, force: true });
  }
}

/** One service for all the tests of a file or a `describe`. */
export function useService(settings?: Parameters<Service['start']>[0]) {
  const service = new Service();
  beforeAll(() => service.start(settings));
  afterAll(() => service.stop());
  return service;
}
