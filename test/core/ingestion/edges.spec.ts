import { randomUUID } from 'node:crypto';
import { head, rawClient } from '../../apps/api/raw-client';
import {
  documentReference,
  find,
  gpTransaction,
  nhsNumber,
  pdf,
  r4Document,
  sendDocument,
} from '../../support/builders';
import { errorsOf } from '../../support/client';
import { eventually } from '../../support/eventually';
import { EVERY_ROUTE } from '../../support/every-route';
import { scrape } from '../../support/metrics';
import { flagsOf, type Practice } from '../../support/practice';
import { useService } from '../../support/service';

const MB = 1024 * 1024;
const service = useService({
  GPDOCS_MAX_BODY_MB: '20',
  GPDOCS_IN_FLIGHT_MB: '20',
  GPDOCS_CHECKS: 'nhs-number-unverified=off,possible-duplicate=off',
});

let practice: Practice;
beforeEach(async () => void (practice = await service.practice()));

const base = () => `/fhir/${practice.ods}/R4`;
const withdraw = ({ submissionId }) =>
  practice.sender.post(`/api/v1/submissions/${submissionId}/withdraw`, { note: 'Wrong' });

describe('limits', () => {
  it('refuses letters that share a Patient with huge names, by a stated limit', async () => {
    const body = gpTransaction({ family: 'a'.repeat(MB - 1), given: ['b'.repeat(MB - 1)] });
    const [first] = body.entry;
    for (let n = 1; n < 100; n++) {
      const resource = { ...first.resource, id: undefined, masterIdentifier: { value: `${n}` } };
      body.entry.push({ ...first, fullUrl: `urn:uuid:${randomUUID()}`, resource });
    }
    const reply = await practice.submit(body);
    expect(errorsOf(reply)[0].text).toMatch(/details.*limit of \d+/);
    expect(await practice.items()).toEqual([]);
  });

  it('refuses narrative letters that each repeat a huge Patient', async () => {
    const body = gpTransaction();
    const patient = find(body, 'Patient');
    patient.address = Array(5).fill({ text: 'a'.repeat(MB - 1) });
    for (let n = 0; n < 90; n++) {
      const document = r4Document();
      const composition = {
        ...find(document, 'Composition'),
        subject: { reference: `urn:uuid:${patient.id}` },
        encounter: undefined,
      };
      document.entry[0].resource = composition;
      body.entry.push({ resource: document, request: { method: 'POST', url: 'Bundle' } });
    }
    expect(errorsOf(await practice.submit(body)).map(({ text }) => text)).toContainEqual(
      expect.stringMatching(/once laid out.*limit/),
    );
  });

  it("files a letter at once while another sender's slow uploads declare the whole budget", async () => {
    const request = await head('POST', practice.documents, service.sender('slow'), `content-length: ${20 * MB}`);
    const slow = await Promise.all([1, 2, 3].map(() => rawClient(service.url, `${request}{`)));
    await eventually(async () => expect((await scrape(service)).value('gpdocs_in_flight_bytes')).toBe(20 * MB));
    expect((await practice.submit(gpTransaction({ attachments: [pdf('Letter', MB)] }))).status).toBe(201);
    expect(slow.map((client) => client.received())).toEqual(['', '', '']);
    for (const { socket } of slow) socket.destroy();
  });
});

it('takes urgency from the priority of a request that travels with a FHIR letter', async () => {
  const practice = await service.practice();
  const urgencies = [];
  for (const priority of ['routine', 'stat']) {
    const bundle = gpTransaction();
    const resource = { resourceType: 'Task', status: 'requested', intent: 'order', priority };
    bundle.entry.push({ resource, request: { method: 'POST', url: 'Task' } });
    urgencies.push((await practice.documentOf(practice.sender.post(`/fhir/${practice.ods}/R4`, bundle))).urgent);
  }
  expect(urgencies).toEqual([false, true]);
});

it('skips a check that is off, and will not start with one off that guards the letter', async () => {
  const same = { verified: false, nhsNumber: nhsNumber(), attachments: [pdf('Twice')] };
  for (const body of [gpTransaction(same), gpTransaction(same)]) expect((await practice.file(body)).flags).toEqual([]);
  for (const check of ['fhir-invalid', 'nhs-number-missing']) {
    const { code, stderr } = await service.cli(['serve'], { PORT: '0', GPDOCS_CHECKS: `${check}=off` });
    expect([code, stderr]).toEqual([1, expect.stringContaining(`cannot turn ${check} off`)]);
  }
});

describe('local ids', () => {
  const post = (body, sender) => practice.documentOf(service.sender(sender).post(`${base()}/DocumentReference`, body));
  const replacing = (identifier, options = {}) => ({
    ...documentReference(options),
    relatesTo: [{ code: 'replaces', target: { identifier } }],
  });

  it("never matches another sender's", async () => {
    const patient = { nhsNumber: nhsNumber() };
    const theirs = await post({ ...documentReference(patient), id: '1', identifier: [{ value: '2' }] }, 'a');
    for (const identifier of [{ system: 'https://b.example/letters', value: '1' }, { value: '1' }, { value: '2' }]) {
      expect(flagsOf(await post(replacing(identifier, patient), 'b'))).toEqual(['replaces-unknown']);
    }
    expect((await practice.read(theirs.id)).status).toBe('new');
  });

  it('finds the old version by an identifier that the new one shares', async () => {
    const order = { system: 'https://a.example/orders', value: '7' };
    const patient = { nhsNumber: nhsNumber() };
    const [old, next] = [gpTransaction(patient), gpTransaction(patient)];
    for (const body of [old, next]) find(body, 'DocumentReference').identifier = [order];
    find(next, 'DocumentReference').relatesTo = [{ code: 'replaces', target: { identifier: order } }];
    const { id } = await practice.file(old);
    expect((await practice.file(next)).replaces).toBe(id);
  });

  it("does not take the sender's own resource id for an identifier in a system", async () => {
    const patient = { nhsNumber: nhsNumber() };
    await post({ ...documentReference(patient), id: '1' }, 'a');
    const document = await post(replacing({ system: 'https://a.example/letters', value: '1' }, patient), 'a');
    expect([document.replaces, flagsOf(document)]).toEqual([null, ['replaces-unknown']]);
  });
});

describe.each(EVERY_ROUTE)('a repeat by $name', (route) => {
  it('is warned that the letter has been withdrawn, and of details that were not applied', async () => {
    const same = { nhsNumber: nhsNumber(), identifier: randomUUID(), attachments: [pdf('Once')] };
    const body = route.build(same);
    const document = await practice.documentOf(route.send(practice, body));
    const resend = async (again) => {
      const reply = await route.send(practice, again);
      expect(reply.status).toBe(200);
      return reply.bytes.toString();
    };
    expect(await resend(body)).not.toMatch(/withdrawn|not applied/);
    // The title of a letter that is narrative is part of its content.
    if (document.attachments.length === 1) {
      const restricted = route.build === sendDocument ? {} : { confidentiality: 'R' };
      const changed = await resend(
        route.build({ ...same, title: 'Another', date: '2026-03-03T10:00:00Z', ...restricted }),
      );
      expect(changed).toMatch(
        restricted.confidentiality ? /title, date and confidentiality.*not applied/ : /title and date.*not applied/,
      );
    }
    await withdraw(document);
    expect(await resend(body)).toMatch(/has since been withdrawn/);
    expect(await practice.items()).toMatchObject([{ title: document.title, status: 'withdrawn' }]);
  });
});

it("warns a repeat that a change to the patient's details or the care setting was not applied", async () => {
  const same = { nhsNumber: nhsNumber(), identifier: randomUUID(), attachments: [pdf('Once')] };
  await practice.file(gpTransaction(same));
  const changed = gpTransaction({
    ...same,
    given: ['Mary'],
    birthDate: '1958-04-24',
    careSetting: '394576009',
    date: '2026-03-02T11:15:00+01:00',
  });
  const { status, headers } = await practice.submit(changed);
  expect([status, headers.get('warning')]).toEqual([
    200,
    expect.stringContaining("its patient's name, birth date and care setting"),
  ]);
});

it('warns a repeat that the letter has been replaced', async () => {
  const same = { nhsNumber: nhsNumber(), identifier: randomUUID() };
  const body = gpTransaction(same);
  await practice.file(body);
  await practice.file(gpTransaction({ nhsNumber: same.nhsNumber, replaces: same.identifier }));
  expect((await practice.submit(body)).bytes.toString()).toMatch(/has since been replaced/);
});

describe('reading', () => {
  it('collects a letter whose original is fetched', async () => {
    const { id } = await practice.file(gpTransaction());
    await practice.system.get(`${practice.documents}/${id}/original`);
    expect((await practice.read(id)).status).toBe('collected');
  });

  it("gives one 404 for another practice's Binary and for none", async () => {
    const other = await service.practice();
    const { id } = await other.file(gpTransaction());
    const own = await practice.file(gpTransaction());
    const { url } = (await other.system.get(`/fhir/${other.ods}/R4/DocumentReference/${id}`)).body.content[0]
      .attachment;
    const theirs = url.split('/').at(-1);
    const read = async (binary) => (await practice.system.get(`${base()}/Binary/${binary}`)).body;
    const none = await read(theirs.replace(id, randomUUID()));
    expect(none.issue[0].code).toBe('not-found');
    for (const binary of [theirs, `${id}-7`, `${own.id}-7`]) expect(await read(binary)).toEqual(none);
  });

  it('answers HEAD as it would GET, and collects nothing', async () => {
    const document = await practice.documentOf(practice.sender.post(`${base()}/Bundle`, r4Document()));
    const { id, attachments } = document;
    const { url: binary } = (await practice.system.get(`${base()}/DocumentReference/${id}`)).body.content[0].attachment;
    const paths = [
      ...['', `/${id}`, `/${randomUUID()}`].map((path) => practice.documents + path),
      ...['/metadata', `/DocumentReference/${id}`, `/Bundle/${id}`].map((path) => base() + path),
      ...[
        `${practice.documents}/${id}/original`,
        attachments[0].url,
        binary,
        `${binary}?_format=json`,
        '/health/live',
        '/inbox',
      ],
    ];
    const ask = async (method, path) => {
      const { status, headers } = await practice.system.request(method, path);
      return [path, status, headers.get('content-type'), headers.get('content-length')];
    };
    const heads = [];
    for (const path of paths) heads.push(await ask('HEAD', path));
    expect((await practice.read(id)).status).toBe('new');
    for (const [index, path] of paths.entries()) expect(heads[index]).toEqual(await ask('GET', path));
  });

  it('gives a range of an attachment, of its Binary and of the original', async () => {
    const { id, attachments } = await practice.file(gpTransaction({ attachments: [pdf('Scan', 2 * MB)] }));
    const get = (url, range, more = {}) => practice.system.get(url, { range, ...more });
    const { url, size } = attachments[0];
    const beyond = await get(url, `bytes=${size}-`);
    expect([beyond.status, beyond.headers.get('content-range')]).toEqual([416, `bytes */${size}`]);
    expect((await practice.read(id)).status).toBe('new');

    for (const path of [url, `${base()}/Binary/${id}`, `${practice.documents}/${id}/original`]) {
      const { bytes: whole } = await get(path, undefined);
      const { length } = whole;
      for (const [range, start, end] of [
        ['0-0', 0, 1],
        ['1000000-1100000', 1e6, 1_100_001],
        ['-9', length - 9, length],
        ['5-99999999', 5, length],
      ]) {
        const { status, headers, bytes } = await get(path, `bytes=${range}`);
        expect([status, headers.get('content-range')]).toEqual([206, `bytes ${start}-${end - 1}/${length}`]);
        expect(bytes.equals(whole.subarray(start, end))).toBe(true);
      }
    }
    for (const range of ['bytes=0-1,5-6', 'bytes=9-1', 'pages=1-2']) expect((await get(url, range)).status).toBe(200);
    const resource = await get(`${base()}/Binary/${id}`, 'bytes=0-9', { accept: 'application/fhir+json' });
    expect(Buffer.from(resource.body.data, 'base64')).toHaveLength(size);
  });

  it('filters a search by the tags that we give out', async () => {
    const tagged = gpTransaction({ type: '734163000' });
    find(tagged, 'DocumentReference').meta = { tag: [{ system: 'https://hospital.example/tags', code: 'ward-7' }] };
    const [plan, discharge] = [await practice.file(tagged), await practice.file(gpTransaction())];
    await practice.accept(plan.id);
    const found = async (query) =>
      (await practice.system.get(`${base()}/DocumentReference?${query}`)).body.entry?.map(
        ({ resource }) => resource.id,
      );
    for (const tag of [
      '=urn:gpdocs:status|accepted',
      '=care-plan',
      '=https://hospital.example/tags|ward-7',
      ':not=urn:gpdocs:status|new',
    ]) {
      expect(await found(`_tag${tag}`)).toEqual([plan.id]);
    }
    expect(await found('_tag=urn:gpdocs:queue|discharge,urn:gpdocs:queue|results')).toEqual([discharge.id]);
    expect(await found('_tag=urn:gpdocs:queue|new')).toBeUndefined();
  });
});

describe("a sender's list", () => {
  it('filters by time and identifier', async () => {
    const sender = service.sender('lister');
    const identifier = randomUUID();
    const ids = [];
    for (const body of [gpTransaction({ identifier }), gpTransaction()]) {
      ids.push((await practice.submit(body, {}, sender)).headers.get('x-submission-id'));
    }
    await practice.submit(gpTransaction({ identifier }));
    const listed = async (query) => (await sender.get(`/api/v1/submissions?${query}`)).body.items.map(({ id }) => id);
    const today = new Date().toLocaleDateString('en-CA', { timeZone: 'Europe/London' });
    expect(await listed('from=2999-01-01')).toEqual([]);
    expect(await listed('to=2020')).toEqual([]);
    expect(await listed(`from=2020-01-01T00:00:00+01:00&to=${today}`)).toEqual(ids);
    for (const wanted of [identifier, `https://tools.ietf.org/html/rfc4122|${identifier}`]) {
      expect(await listed(`identifier=${wanted}`)).toEqual([ids[0]]);
    }
    expect(await listed(`identifier=https://other.example|${identifier}`)).toEqual([]);
    expect((await sender.get('/api/v1/submissions?from=01/02/2026')).status).toBe(400);
  });

  it('names an unknown parameter in a Warning, as every list does', async () => {
    const warning = async (client, path) => (await client.get(path)).headers.get('warning');
    expect(await warning(practice.sender, '/api/v1/submissions?since=1&limit=1&a"%0Ab=1')).toMatch(
      /^299 .* since .*, 299 .* a__b /,
    );
    expect(await warning(practice.system, `${practice.documents}?staus=new`)).toContain('staus');
    expect(await warning(practice.system, `${base()}/DocumentReference?colour=red`)).toContain('colour');
    expect(await warning(practice.sender, '/api/v1/submissions?limit=1&after=&order=newest')).toBeNull();
  });
});

it('keeps an NHS number in a request id out of the log, however it is spaced', async () => {
  const uuid = '12345678-1234-4234-8234-123456789012';
  for (const id of [
    '999-054-8609',
    'ref9990548609',
    'a9990548609f',
    '999.054.8609',
    '9_9_9_0_5_4_8_6_0_9',
    '999x054x8609',
    uuid,
  ]) {
    await practice.system.get(practice.documents, { 'x-request-id': id, 'x-correlation-id': id });
  }
  await eventually(() => expect(service.replica.output).toContain(uuid));
  expect(service.replica.output).not.toMatch(/9.?9.?9.?0.?5.?4.?8.?6.?0.?9/);
});
