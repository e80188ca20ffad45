import { randomBytes } from 'node:crypto';
import { startReceiver } from '../../support/receiver';
import { gpTransaction, nhsNumber, sendDocument } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { asXml, FakeMesh } from '../../support/mesh';
import { scrape } from '../../support/metrics';
import { useService } from '../../support/service';
import { startCollector } from './collector';

let collector: Awaited<ReturnType<typeof startCollector>>;
let receiver: Awaited<ReturnType<typeof startReceiver>>;
let mesh: FakeMesh;
const service = useService(async ({ GPDOCS_DATA_DIR }) => {
  [collector, receiver, mesh] = await Promise.all([startCollector(), startReceiver(), FakeMesh.start()]);
  return {
    ...collector.env,
    OTEL_RESOURCE_ATTRIBUTES: 'region=north',
    OTEL_EXPORTER_OTLP_HEADERS: 'x-tenant=letters',
    GPDOCS_ROLE: 'api',
    GPDOCS_MESH_CONFIG: mesh.writeConfig(GPDOCS_DATA_DIR),
  };
});
// In a process of its own, so a trace can reach it only through the outbox.
beforeAll(() => service.addReplica({ GPDOCS_ROLE: 'worker', OTEL_SERVICE_NAME: 'worker' }));
afterAll(() => Promise.all([collector.stop(), receiver.stop(), mesh.stop()]));

const SUBMIT = 'POST /api/v1/gp-practice/:ods/documents';
const STAGES = ['parse', 'validate', 'read', 'classify', 'store'];

function newTrace(flags = '01') {
  const [traceId, spanId] = [randomBytes(16).toString('hex'), randomBytes(8).toString('hex')];
  return { traceId, spanId, headers: { traceparent: `00-${traceId}-${spanId}-${flags}` } };
}

const spansOf = (traceId: string) => collector.spans.filter((span) => span.traceId === traceId);
const arrived = (traceId: string, name: string) =>
  eventually(() => {
    const span = spansOf(traceId).find((each) => each.name === name);
    expect(span).toBeDefined();
    return span;
  });

function callMadeIn({ traceId, spanId }) {
  return receiver.requests.find(({ headers }) => headers.traceparent === `00-${traceId}-${spanId}-01`);
}

/** The names of the spans above this one, the nearest first. */
function ancestors({ traceId, parentSpanId }): string[] {
  const parent = spansOf(traceId).find(({ spanId }) => spanId === parentSpanId);
  return parent ? [parent.name, ...ancestors(parent)] : [];
}

it("continues the caller's trace through each stage and the outbox to the outgoing call", async () => {
  const { traceId, spanId, headers } = newTrace();
  const practice = await service.practice({ forward: receiver.endpoint });
  const reply = await practice.submit(gpTransaction(), { ...headers, baggage: 'patient=Thistlewood' });

  const request = await arrived(traceId, SUBMIT);
  expect(request).toMatchObject({
    parentSpanId: spanId,
    attributes: { 'http.response.status_code': 201, 'gpdocs.submission.id': reply.headers.get('x-submission-id') },
    resource: { 'service.name': 'gpdocs', region: 'north' },
  });
  for (const stage of STAGES) expect((await arrived(traceId, stage)).parentSpanId).toBe(request.spanId);
  expect(collector.posts[0].headers).toMatchObject({ 'x-tenant': 'letters' });
  const line = expect.objectContaining({ traceId, msg: 'request answered' });
  await eventually(() => expect(service.replica.logs).toContainEqual(line));

  const job = await arrived(traceId, 'job forward');
  expect(job.resource['service.name']).toBe('worker');
  expect(ancestors(job).at(-1)).toBe(SUBMIT);
  expect(callMadeIn(job).headers).not.toHaveProperty('baggage');
});

it('gives a MESH message one trace, to its response and its forwarding', async () => {
  await service.practice({ forward: receiver.endpoint }, 'Y99901');
  const id = mesh.put({ body: asXml(sendDocument()) });
  const { traceId } = await eventually(() => {
    const root = collector.spans.find(({ attributes }) => attributes['messaging.message.id'] === id);
    expect(root).toBeDefined();
    return root;
  });
  for (const name of [...STAGES, 'job mesh-response', 'job forward']) {
    expect(ancestors(await arrived(traceId, name)).at(-1)).toBe('mesh message');
  }
  expect(callMadeIn(await arrived(traceId, 'job forward'))).toBeDefined();
});

it('exports nothing of a patient, from a refused letter, a URL or a header', async () => {
  const [number, { traceId, headers }, practice] = [nhsNumber(), newTrace(), await service.practice()];
  const hostile = { ...headers, baggage: `patient=${number}`, 'user-agent': number, 'x-request-id': number };
  await practice.submit(
    gpTransaction({ nhsNumber: number, family: 'Quillfeather', birthDate: 'Quillfeather' }),
    hostile,
  );
  await practice.submit(`{"Quillfeather": ${number}`, hostile);
  await practice.system.get(`${practice.documents}/${number}?patient=${number}`, hostile);
  await practice.system.get(`/${number}`, hostile);

  await arrived(traceId, 'GET unmatched');
  const exported = collector.posts.map(({ body }) => body).join() + (await scrape(service)).text;
  expect(exported + service.replica.output).not.toMatch(new RegExp(`${number}|Quillfeather`));
});

it.concurrent('flushes spans and metrics when it stops, and follows the sampler', async () => {
  const replica = await service.addReplica({
    OTEL_BSP_SCHEDULE_DELAY: '600000',
    OTEL_SERVICE_NAME: 'flushed',
    OTEL_TRACES_SAMPLER: 'parentbased_always_off',
  });
  const sampled = newTrace();
  for (const headers of [sampled.headers, newTrace('00').headers, {}]) {
    await service.sender('hospital', replica).get('/api/v1/submissions', headers);
  }
  expect(await replica.stop()).toBe(0);
  const own = collector.spans.filter(({ resource }) => resource['service.name'] === 'flushed');
  expect(own.map(({ traceId }) => traceId)).toEqual([sampled.traceId]);
  const pushed = collector.posts.find(({ path, body }) => path === '/v1/metrics' && body.includes('flushed'));
  expect(pushed.body).toContain('gpdocs_submissions_total');
});

it.concurrent('pushes metrics as often as it is told, by their own protocol', async () => {
  const other = await startCollector();
  const replica = await service.addReplica({
    OTEL_METRIC_EXPORT_INTERVAL: '300',
    OTEL_EXPORTER_OTLP_METRICS_PROTOCOL: 'http/protobuf',
    OTEL_TRACES_EXPORTER: 'none',
    ...other.env,
  });
  await eventually(() => expect(other.posts.length).toBeGreaterThan(1));
  expect(other.posts[0]).toMatchObject({ path: '/v1/metrics', headers: { 'content-type': 'application/x-protobuf' } });
  await replica.stop();
  await other.stop();
});

it.concurrent('with OTEL_SDK_DISABLED exports nothing, and still serves /metrics', async () => {
  const replica = await service.addReplica({ OTEL_SDK_DISABLED: 'true', OTEL_SERVICE_NAME: 'switched-off' });
  await service.sender('hospital', replica).get('/api/v1/submissions', newTrace().headers);
  expect((await scrape(replica)).value('gpdocs_http_request_duration_seconds_count')).toBe(1);
  expect(await replica.stop()).toBe(0);
  expect(collector.posts.filter(({ body }) => body.includes('switched-off'))).toEqual([]);
});
