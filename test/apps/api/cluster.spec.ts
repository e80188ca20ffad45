import { parseAllDocuments } from 'yaml';
import { eventually } from '../../support/eventually';
import { startKubernetes } from '../../support/kubernetes';
import { describeWithTool, findTool } from '../../support/optional-tool';
import { CHART, EVERYTHING, GET_TOOLS } from './chart';

const CORE = '/api/v1/namespaces/letters';
const JOB = '/apis/batch/v1/namespaces/letters/jobs/gpdocs-migrate';
const STRICTLY = '?dryRun=All&fieldValidation=Strict';

describeWithTool('kube-apiserver', GET_TOOLS, 'the chart on a Kubernetes API server', (apiServer) => {
  let cluster: Awaited<ReturnType<typeof startKubernetes>>;
  const helm = (...args: string[]) => cluster.helm(findTool('helm'), ...args, '--namespace', 'letters');

  async function create(path: string, body: object) {
    const reply = await cluster.call('POST', path, body);
    expect(reply).toMatchObject({ status: 201 });
  }

  beforeAll(async () => {
    cluster = await startKubernetes(apiServer);
    const labels = {
      'pod-security.kubernetes.io/enforce': 'restricted',
      'pod-security.kubernetes.io/warn': 'restricted',
    };
    await create('/api/v1/namespaces', { metadata: { name: 'letters', labels } });
    await create(`${CORE}/serviceaccounts`, { metadata: { name: 'default' } });
    await create('/apis/scheduling.k8s.io/v1/priorityclasses', {
      metadata: { name: EVERYTHING.priorityClassName },
      value: 1,
    });
  });
  afterAll(() => cluster?.stop());

  /** Pod security is enforced on pods alone, so this asks for the one that a controller would. */
  const podOf = ({ spec: { template } }, name = 'pod') => ({ ...template, metadata: { ...template.metadata, name } });

  /** Does the job controller's part for the migration, which helm waits for. */
  async function finishMigration() {
    const job = await eventually(async () => {
      const { status, body } = await cluster.call('GET', JOB);
      expect(status).toBe(200);
      return body;
    });
    await create(`${CORE}/pods${STRICTLY}`, podOf(job));
    const at = new Date().toISOString().replace(/\.\d+/, '');
    const conditions = ['SuccessCriteriaMet', 'Complete'].map((type) => ({ type, status: 'True' }));
    const status = { conditions, succeeded: 1, startTime: at, completionTime: at };
    expect(await cluster.call('PATCH', `${JOB}/status`, { status })).toMatchObject({ status: 200 });
  }

  /** Gives helm's notes and the kinds of the release, once all of it has passed strict validation. */
  async function release(command: string, values: object = {}) {
    const [{ stdout, stderr }] = await Promise.all([
      helm(command, 'gpdocs', CHART, '--timeout', '60s', '--set-json', JSON.stringify(values)),
      finishMigration(),
    ]);
    expect(stderr).not.toMatch(/warning|violate/i);
    const texts = await Promise.all(['manifest', 'hooks'].map((part) => helm('get', part, 'gpdocs')));
    const manifests = texts.flatMap(({ stdout }) => parseAllDocuments(stdout).flatMap((each) => each.toJS() ?? []));
    for (const manifest of manifests) {
      const { apiVersion, kind } = manifest;
      const plural = kind.toLowerCase().replace(/s$/, 'se').replace(/y$/, 'ie');
      const path = `/${apiVersion === 'v1' ? 'api' : 'apis'}/${apiVersion}/namespaces/letters/${plural}s${STRICTLY}`;
      await create(path, { ...manifest, metadata: { ...manifest.metadata, name: 'copy' } });
      if (kind === 'Deployment') await create(`${CORE}/pods${STRICTLY}`, podOf(manifest));
    }
    return { notes: stdout, kinds: manifests.map(({ kind }) => kind) };
  }

  it('is a server that refuses an unrestricted pod, and a misspelt field', async () => {
    const pod = { metadata: { name: 'pod' }, spec: { containers: [{ name: 'a', image: 'a' }] } };
    expect((await cluster.call('POST', `${CORE}/pods${STRICTLY}`, pod)).body.message).toContain('violates PodSecurity');
    expect((await cluster.call('POST', `${CORE}/pods${STRICTLY}`, { ...pod, spek: {} })).body.message).toContain(
      'unknown field',
    );
  });

  it('installs with its default values where there is no Prometheus Operator, and says what is missing', async () => {
    const { notes, kinds } = await release('install');
    expect(kinds).toContain('ServiceAccount');
    expect(notes).toMatch(/no ServiceMonitor was made[^]*no PrometheusRule was made/);
  });

  it('lets a drain evict a pod that is not ready, though none is', async () => {
    const { body: deployment } = await cluster.call('GET', '/apis/apps/v1/namespaces/letters/deployments/gpdocs-api');
    await create(`${CORE}/pods`, podOf(deployment, 'unready'));
    const status = { phase: 'Running', conditions: [{ type: 'Ready', status: 'False' }] };
    await cluster.call('PATCH', `${CORE}/pods/unready/status`, { status });
    await create(`${CORE}/pods/unready/eviction`, {
      apiVersion: 'policy/v1',
      kind: 'Eviction',
      metadata: { name: 'unready' },
    });
  });

  it("upgrades with every option, and takes up the operator's kinds once they are known", async () => {
    for (const kind of ['ServiceMonitor', 'PrometheusRule']) {
      const [group, plural] = ['monitoring.coreos.com', `${kind.toLowerCase()}s`];
      const schema = { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } };
      await create('/apis/apiextensions.k8s.io/v1/customresourcedefinitions', {
        metadata: { name: `${plural}.${group}` },
        spec: {
          group,
          scope: 'Namespaced',
          names: { kind, plural },
          versions: [{ name: 'v1', served: true, storage: true, schema }],
        },
      });
      await eventually(async () =>
        expect(JSON.stringify((await cluster.call('GET', `/apis/${group}/v1`)).body)).toContain(plural),
      );
    }
    const { notes, kinds } = await release('upgrade', EVERYTHING);
    expect(kinds).toEqual(expect.arrayContaining(['ServiceMonitor', 'PrometheusRule']));
    expect(notes).not.toContain('WARNING');
  });
});
