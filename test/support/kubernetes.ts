import { execFile } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Agent, request } from 'undici';
import { certificates } from './mesh/certificates';
import { findTool } from './optional-tool';
import { freePorts, startProgram } from './program';

/** A real Kubernetes API server on loopback. It has no controller and no node, so it runs no pod. */
export async function startKubernetes(apiServer: string) {
  const folder = await mkdtemp(join(tmpdir(), 'gpdocs-test-kubernetes-'));
  const [[port, ...etcdPorts], { server: tls }, token] = [await freePorts(3), await certificates(), randomUUID()];
  const [etcd, peer] = etcdPorts.map((each) => `http://127.0.0.1:${each}`);
  const server = `https://127.0.0.1:${port}`;
  const files = {
    'tls.crt': tls.cert,
    'tls.key': tls.key,
    'ca.crt': tls.ca,
    'tokens.csv': `${token},tester,tester,system:masters\n`,
    'accounts.key': generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({
      type: 'pkcs1',
      format: 'pem',
    }),
    kubeconfig: JSON.stringify({
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name: 'test', cluster: { server, 'certificate-authority': 'ca.crt' } }],
      users: [{ name: 'test', user: { token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
      'current-context': 'test',
    }),
  };
  for (const [name, text] of Object.entries(files)) await writeFile(join(folder, name), text, { mode: 0o600 });

  const dispatcher = new Agent({ connect: { ca: tls.ca } });
  async function call(method: string, path: string, body?: object) {
    const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
    const headers = { authorization: `Bearer ${token}`, 'content-type': type };
    const reply = await request(server + path, { method, headers, body: body && JSON.stringify(body), dispatcher });
    const text = await reply.body.text();
    return { status: reply.statusCode, body: text.startsWith('{') ? JSON.parse(text) : text };
  }

  const stops: (() => unknown)[] = [() => rm(folder, { recursive: true, force: true }), () => dispatcher.destroy()];
  async function stop() {
    for (const each of stops.reverse()) await each();
  }
  const start = async (program: string, flags: Record<string, unknown>, check: () => unknown) => {
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    stops.push(await startProgram(program, args, check, { cwd: folder, env: {} }));
  };
  try {
    await start(
      findTool('etcd'),
      {
        'data-dir': 'etcd',
        'listen-client-urls': etcd,
        'advertise-client-urls': etcd,
        'listen-peer-urls': peer,
        'initial-advertise-peer-urls': peer,
        'initial-cluster': `default=${peer}`,
      },
      () => fetch(`${etcd}/health`),
    );
    await start(
      apiServer,
      {
        'etcd-servers': etcd,
        'bind-address': '127.0.0.1',
        'advertise-address': '127.0.0.1',
        'secure-port': port,
        'endpoint-reconciler-type': 'none',
        'tls-cert-file': 'tls.crt',
        'tls-private-key-file': 'tls.key',
        'token-auth-file': 'tokens.csv',
        'authorization-mode': 'RBAC',
        'service-account-issuer': server,
        'service-account-key-file': 'accounts.key',
        'service-account-signing-key-file': 'accounts.key',
        'service-cluster-ip-range': '192.0.2.0/24',
      },
      async () => expect((await call('GET', '/readyz')).status).toBe(200),
    );
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    call,
    stop,
    /** Runs helm against this server alone, whatever the developer's own settings name. */
    helm(program: string, ...args: string[]) {
      return promisify(execFile)(program, args, { env: { HOME: folder, KUBECONFIG: join(folder, 'kubeconfig') } });
    },
  };
}
