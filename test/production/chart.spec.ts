import 'reflect-metadata';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { Environment } from '../../libs/platform/src/environment';
import { ROOT } from '../support/cli';
import { describeWithTool } from '../support/optional-tool';
import { CHART, GET_TOOLS, render } from './chart';

const fixed = { autoscaling: { enabled: false } };
const EVERYTHING = {
  image: { digest: `sha256:${'0'.repeat(64)}`, pullSecrets: ['registry'] },
  s3: { region: 'eu-west-2' },
  oidc: { clientId: '12345678' },
  mesh: { secret: 'mesh' },
  clamd: 'clamd:3310',
  trustedCa: { configMap: 'ca' },
  fhirPackages: { volume: { persistentVolumeClaim: { claimName: 'fhir' } }, paths: ['a.tgz', 'b'] },
  otlpEndpoint: 'http://collector:4318',
  rateLimit: 0,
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

function succeeds(program: string, ...args: string[]) {
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: 'utf8' });
  expect({ status, output: stdout + stderr }).toEqual({ status: 0, output: expect.any(String) });
}

describeWithTool('helm', GET_TOOLS, 'the chart', (helm) => {
  let usual: ReturnType<typeof render>;
  let full: ReturnType<typeof render>;
  beforeAll(() => {
    [usual, full] = [render(helm), render(helm, EVERYTHING)];
  });
  const containerOf = (workload) => workload.spec.template.spec.containers[0];

  it('passes helm lint --strict', () => succeeds(helm, 'lint', '--strict', CHART));

  it("fits Kubernetes' schemas", () => {
    const builtIn = [...usual.manifests, ...full.manifests].filter(({ apiVersion }) => !apiVersion.includes('coreos'));
    expect(new Set(builtIn.map(({ kind }) => kind)).size).toBe(8);
    for (const manifest of builtIn) {
      const Model = jest.requireActual(`kubernetes-models/${manifest.apiVersion}/${manifest.kind}`)[manifest.kind];
      new Model(manifest).validate();
    }
  });

  it('runs every pod restricted, under a network policy', () => {
    const pods = full.manifests.flatMap(({ spec }) => spec?.template ?? []);
    expect(pods).toHaveLength(3);
    for (const { metadata, spec } of pods) {
      expect(spec).toMatchObject({
        automountServiceAccountToken: false,
        securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
      });
      expect(spec.containers[0].securityContext).toEqual({
        allowPrivilegeEscalation: false,
        readOnlyRootFilesystem: true,
        capabilities: { drop: ['ALL'] },
      });
      const policy = full.get('NetworkPolicy', `gpdocs-${metadata.labels['app.kubernetes.io/component']}`);
      expect(metadata.labels).toMatchObject(policy.spec.podSelector.matchLabels);
    }
  });

  it("shows the owner's database URL to the migration alone", () => {
    const holders = usual.manifests.filter((manifest) => JSON.stringify(manifest).includes('database-owner-url'));
    expect(holders.map(({ kind }) => kind)).toEqual(['Job']);
  });

  it('keeps /metrics and /health out of the ingress', () => {
    const { tls, rules } = usual.get('Ingress', 'gpdocs-api').spec;
    const passes = (url: string) =>
      rules[0].http.paths.some(({ path, pathType }) => (pathType === 'Exact' ? url === path : url.startsWith(path)));
    expect(['/metrics', '/health/ready'].filter(passes)).toEqual([]);
    expect(['/', '/api/v1/submissions', '/fhir/Y1/R4', '/inbox', '/docs', '/openapi.json'].every(passes)).toBe(true);
    expect(tls).toEqual([{ hosts: [rules[0].host], secretName: 'gpdocs-tls' }]);
  });

  it('sets only variables that are read, with their values unchanged', () => {
    const { env } = containerOf(full.get('Deployment', 'gpdocs-api'));
    const unknown = env.filter(({ name }) => !(name.replace(/_FILE$/, '') in new Environment()));
    expect(unknown.filter(({ name }) => !/^(OTEL_|NODE_EXTRA_CA_CERTS$)/.test(name))).toEqual([]);
    expect(Object.fromEntries(env.map(({ name, value }) => [name, value]))).toMatchObject({
      GPDOCS_CHECKS: EVERYTHING.env.GPDOCS_CHECKS,
      GPDOCS_UPLOAD_SECONDS: '1000000',
      GPDOCS_RATE_LIMIT: '0',
      GPDOCS_OIDC_CLIENT_ID: '12345678',
      GPDOCS_FHIR_PACKAGES: '/etc/gpdocs/fhir/a.tgz,/etc/gpdocs/fhir/b',
    });
  });

  it('gives memory to fit the bytes in flight', () => {
    const worker = render(helm, { inFlightMb: 1000 }).get('Deployment', 'gpdocs-worker');
    expect(containerOf(worker).resources.limits.memory).toBe('3300Mi');
  });

  it.each([
    [{ api: { memory: '1Gi' } }, /api.memory must be at least 1260Mi/],
    [{ api: { replica: 2 } }, /replica/],
    [{ publicUrl: 'http://letters.example.org' }, /publicUrl/],
    [{ networkPolicy: { prometheus: [] } }, /prometheus/],
    [{ fhirPackages: { paths: ['a.tgz'] } }, /needs fhirPackages.volume/],
    [{ env: { GPDOCS_IN_FLIGHT_MB: 2000 } }, /GPDOCS_IN_FLIGHT_MB has a value of its own/],
  ])('refuses %j', (values, reason) => {
    expect(() => render(helm, values)).toThrow(reason);
  });
});

describeWithTool('promtool', GET_TOOLS, 'the alert rules', (promtool) => {
  it('fire when they should, and only then', () => {
    succeeds(promtool, 'test', 'rules', join(CHART, 'tests', 'alerts.yaml'));
  });
});

it('has a test and an entry in the manual for each alert', () => {
  const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
  for (const { alert, annotations } of parse(read('helm/files/alerts.yaml')).groups[0].rules) {
    expect(annotations).toHaveProperty('action');
    expect(read('helm/tests/alerts.yaml')).toContain(alert);
    expect(read('docs/operations.md')).toContain(alert);
  }
});
