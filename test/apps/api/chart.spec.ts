import 'reflect-metadata';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { Environment } from '../../../libs/base/platform/src/environment';
import { ROOT } from '../../support/cli';
import { describeWithTool } from '../../support/optional-tool';
import { CHART, EVERYTHING, GET_TOOLS, render } from './chart';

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
    expect(new Set(builtIn.map(({ kind }) => kind)).size).toBe(9);
    for (const manifest of builtIn) {
      const Model = jest.requireActual(`kubernetes-models/${manifest.apiVersion}/${manifest.kind}`)[manifest.kind];
      new Model(manifest).validate();
    }
  });

  it('exposes the MLLP listeners of the API pods, and only to their callers', () => {
    const named = (kind, suffix) =>
      full.manifests.find((one) => one.kind === kind && one.metadata.name.endsWith(suffix));
    const [api, worker] = ['-api', '-worker'].map((role) => containerOf(named('Deployment', role)));
    const service = named('Service', '-mllp').spec;
    expect(service.selector).toEqual(named('Service', '-api').spec.selector);
    expect(api.ports.slice(1)).toEqual(
      service.ports.map(({ targetPort, port }) => ({ name: targetPort, containerPort: port })),
    );
    expect(api.env).toContainEqual({ name: 'GPDOCS_MLLP_CONFIG', value: '/etc/gpdocs/mllp/mllp.json' });
    expect(named('NetworkPolicy', '-api').spec.ingress[1]).toEqual({
      ports: [{ port: 2575 }, { port: 2576 }],
      from: EVERYTHING.mllp.callers,
    });
    expect(JSON.stringify([worker, usual.manifests.filter(({ kind }) => kind === 'Service')])).not.toContain('mllp');
    expect(() => render(helm, { mllp: { secret: 'mllp', ports: [2575] } })).toThrow(/needs mllp.callers/);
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
    const unknown = env.filter(
      ({ name }) => ![name, name.replace(/_FILE$/, '')].some((each) => each in new Environment()),
    );
    expect(unknown.filter(({ name }) => !/^(OTEL_|NODE_EXTRA_CA_CERTS$)/.test(name))).toEqual([]);
    expect(Object.fromEntries(env.map(({ name, value }) => [name, value]))).toMatchObject({
      GPDOCS_CHECKS: EVERYTHING.env.GPDOCS_CHECKS,
      GPDOCS_UPLOAD_SECONDS: '1000000',
      GPDOCS_RATE_LIMIT: '0',
      GPDOCS_UNDO_SECONDS: '0',
      GPDOCS_AUTHORITY: 'grants',
      GPDOCS_TRUSTED_PROXIES: '10.0.0.0/8,::1',
      GPDOCS_OIDC_CLIENTS: 'a,b',
      GPDOCS_OIDC_KID: 'k1',
      GPDOCS_OIDC_PRIVATE_KEY_FILE: expect.any(String),
      GPDOCS_S3_SSE: 'aws:kms',
      AWS_ROLE_ARN: 'arn:role',
      AWS_ENDPOINT_URL_STS: 'https://sts.example.org',
      GPDOCS_OIDC_CLIENT_ID: '12345678',
      GPDOCS_FHIR_PACKAGES: '/etc/gpdocs/fhir/a.tgz,/etc/gpdocs/fhir/b',
    });
  });

  it('mounts a token in place of the S3 key, and a private key in place of the client secret', () => {
    const { volumes, serviceAccountName } = full.get('Deployment', 'gpdocs-api').spec.template.spec;
    expect(JSON.stringify(volumes)).not.toMatch(/s3-access-key|s3-secret-key|oidc-client-secret/);
    expect(volumes.find(({ name }) => name === 'web-identity').projected.sources).toMatchObject([
      { serviceAccountToken: { path: 'token', audience: 'sts.amazonaws.com' } },
    ]);
    expect(full.get('ServiceAccount', serviceAccountName).automountServiceAccountToken).toBe(false);
  });

  it('has the ingress pass the largest body, unless its annotations say otherwise', () => {
    const SIZE = 'nginx.ingress.kubernetes.io/proxy-body-size';
    const sizeFor = (values) => render(helm, values).get('Ingress', 'gpdocs-api').metadata.annotations[SIZE];
    expect([{}, { maxBodyMb: 200 }, { ingress: { annotations: { [SIZE]: '0' } } }].map(sizeFor)).toEqual([
      '150m',
      '200m',
      '0',
    ]);
  });

  it("renders the Prometheus Operator's resources only where they are known", () => {
    const theirs = ({ manifests }) =>
      manifests.filter(({ apiVersion }) => apiVersion.includes('coreos')).map(({ kind }) => kind);
    expect(theirs(usual)).toEqual([]);
    expect(theirs(render(helm, {}, '--api-versions', 'monitoring.coreos.com/v1')).sort()).toEqual([
      'PrometheusRule',
      'ServiceMonitor',
    ]);
  });

  it('renders without the values that release 3188ee7 lacked, as under helm upgrade --reuse-values', () => {
    const lacking = (...names: string[]) => Object.fromEntries(names.map((name) => [name, null]));
    const { get } = render(helm, {
      ...lacking('authority', 'trustedProxies', 'serviceAccount', 'pds', 'fileCheckSeconds', 'undoSeconds'),
      s3: lacking('sse', 'webIdentity'),
      oidc: { clientId: 'pages', ...lacking('privateKey', 'kid', 'clients') },
    });
    expect(JSON.stringify(containerOf(get('Deployment', 'gpdocs-api')).env)).not.toMatch(/null|nil/);
    expect(get('ServiceAccount', 'gpdocs')).toBeDefined();
  });

  it('leaves the format of objects to the database, unless one is chosen', () => {
    const version = (values) =>
      containerOf(render(helm, values).get('Deployment', 'gpdocs-api')).env.find(
        ({ name }) => name === 'GPDOCS_OBJECT_VERSION',
      )?.value;
    expect([version({}), version({ s3: { objectVersion: 2 } })]).toEqual([undefined, '2']);
  });

  it('gives memory to fit the bytes in flight', () => {
    const worker = render(helm, { inFlightMb: 1000 }).get('Deployment', 'gpdocs-worker');
    expect(containerOf(worker).resources.limits.memory).toBe('4068Mi');
  });

  it.each([
    [{ api: { memory: '1Gi' } }, /api.memory must be at least 1260Mi/],
    [{ api: { replica: 2 } }, /replica/],
    [{ serviceAccount: { create: false } }, /serviceAccount.name is needed/],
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
    expect(read('docs/guides/runbook.md')).toContain(`### ${alert}\n`);
  }
});
