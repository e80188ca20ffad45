import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { ROOT } from '../../support/cli';

export const CHART = join(ROOT, 'helm');
export { GET_TOOLS } from '../../support/program';

const fixed = { autoscaling: { enabled: false } };
/** Values that turn every option on. */
export const EVERYTHING = {
  image: { digest: `sha256:${'0'.repeat(64)}`, pullSecrets: ['registry'] },
  s3: {
    region: 'eu-west-2',
    sse: 'aws:kms',
    webIdentity: { roleArn: 'arn:role', tokenService: 'https://sts.example.org' },
  },
  authority: 'grants',
  trustedProxies: ['10.0.0.0/8', '::1'],
  oidc: { clientId: '12345678', clients: ['a', 'b'], privateKey: { secret: 'pages' }, kid: 'k1' },
  mesh: { secret: 'mesh' },
  mllp: { secret: 'mllp', ports: [2575, 2576], callers: [{ ipBlock: { cidr: '10.20.0.0/16' } }] },
  clamd: 'clamd:3310',
  trustedCa: { configMap: 'ca' },
  fhirPackages: { volume: { persistentVolumeClaim: { claimName: 'fhir' } }, paths: ['a.tgz', 'b'] },
  otlpEndpoint: 'http://collector:4318',
  rateLimit: 0,
  undoSeconds: 0,
  env: { GPDOCS_CHECKS: 'not-final=refuse,restricted=refuse', GPDOCS_UPLOAD_SECONDS: 1_000_000 },
  secretEnv: { OTEL_EXPORTER_OTLP_HEADERS: { secret: 'otel', key: 'headers' } },
  api: { ...fixed, memory: '2Gi', cpu: 1 },
  worker: fixed,
  ingress: { className: 'public', annotations: { a: 'b' } },
  podLabels: { team: 'letters' },
  nodeSelector: { pool: 'general' },
  tolerations: [{ key: 'spot', operator: 'Exists' }],
  priorityClassName: 'high',
};

/** The manifests of a release named "gpdocs". It throws what helm said, if helm refuses. */
export function render(helm: string, values: object = {}, ...flags: string[]) {
  const options = { input: JSON.stringify(values), encoding: 'utf8', stdio: 'pipe' } as const;
  const manifests = parseAllDocuments(
    execFileSync(helm, ['template', 'gpdocs', CHART, '--values', '-', ...flags], options),
  )
    .map((document) => {
      expect(document.errors).toEqual([]);
      return document.toJS();
    })
    .filter(Boolean);
  const get = (kind: string, name: string) =>
    manifests.find((manifest) => manifest.kind === kind && manifest.metadata.name === name);
  return { manifests, get };
}

/**
 * Does a kubelet's part for a workload: lays out its volumes under `folder`, from Secrets and ConfigMaps by name, and
 * gives its container's environment with the mount paths moved there.
 */
export function environmentOf(workload, sources: Record<string, Record<string, string>>, folder: string) {
  const { containers, volumes } = workload.spec.template.spec;
  const [{ env, volumeMounts }] = containers;
  const root = mkdtempSync(join(folder, 'pod-'));
  for (const { name, mountPath } of volumeMounts) {
    const { secret, configMap, projected } = volumes.find((volume) => volume.name === name);
    const files = projected
      ? projected.sources.flatMap(({ secret }) =>
          secret.items.map(({ key, path }) => [path, sources[secret.name][key]]),
        )
      : Object.entries(sources[secret?.secretName ?? configMap.name]);
    mkdirSync(join(root, mountPath), { recursive: true });
    for (const [path, text] of files) writeFileSync(join(root, mountPath, path), text);
  }
  const mounted = (value: string) => volumeMounts.some(({ mountPath }) => value.startsWith(`${mountPath}/`));
  return Object.fromEntries(env.map(({ name, value }) => [name, mounted(value) ? join(root, value) : value]));
}
