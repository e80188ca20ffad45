import { randomUUID } from 'node:crypto';
import { serialise } from '@gpdocs/fhir';
import { find, r4Message, sendDocument } from '../../support/builders';
import { errorsOf } from '../../support/client';
import { corpusFile, describeCorpus } from '../../support/corpus';
import { eventually } from '../../support/eventually';
import { readResponse } from '../../support/mesh';
import { deadLetterOf, nothingOwed, QUICK_JOBS, retry } from '../../support/outbox';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { startReceiver } from '../../support/receiver';

const service = useService({ ...QUICK_JOBS, GPDOCS_CHECKS: 'fhir-invalid=flag', GPDOCS_CALL_TIMEOUT_SECONDS: '2' });
let practice, receiver, client, sender;

beforeEach(async () => {
  [practice, receiver] = await Promise.all([service.practice(), startReceiver()]);
  client = randomUUID();
  sender = service.sender(client);
  await service.admin.put(`/api/v1/admin/senders/${client}`, { name: 'Hospital', responses: receiver.endpoint });
});
afterEach(() => receiver.stop());

const post = (body, query = '', version = 'R4', headers = {}) =>
  sender.post(`/fhir/${practice.ods}/${version}/$process-message${query}`, body, headers);
const message = (options = {}) => r4Message({ source: receiver.endpoint.url, ...options });
const headerOf = (bundle) => find(bundle, 'MessageHeader');
const idOf = (reply) => reply.headers.get('x-submission-id');
const received = (version = 'R4') => Promise.all(receiver.requests.map(({ body }) => readResponse(body, version)));

/** Sends it with async=true, and waits until all that follows is done. */
async function postLater(body, version = 'R4', headers = {}, query = '') {
  const reply = await post(body, `?async=true${query}`, version, headers);
  expect([reply.status, reply.bytes.length]).toEqual([202, 0]);
  await nothingOwed(service, idOf(reply));
  return (await sender.get(`/api/v1/submissions/${idOf(reply)}`)).body;
}

describe('R4, synchronous', () => {
  it.each([
    ['reference', 'json'],
    ['document', 'xml'],
  ])('files a %s sent as %s, and replies even to `never`', async (payload, format) => {
    const sent = r4Message({ payload, responseRequest: 'never' });
    const reply = await post(serialise(sent, 'R4', format));
    const document = await practice.documentOf(reply);
    expect(reply.status).toBe(200);
    expect(headerOf(reply.body)).toMatchObject({
      eventCoding: { code: 'T02' },
      response: { identifier: headerOf(sent).id, code: 'ok' },
    });
    expect(find(reply.body, 'OperationOutcome').issue[0].details.text).toContain(document.id);
    expect(await service.query('SELECT FROM outbox_job')).toEqual([]);
  });

  it('refuses a message with no document, and a Bundle that is no message', async () => {
    const empty = message();
    empty.entry.length = 1;
    delete headerOf(empty).focus;
    const reply = await post(empty);
    expect([reply.status, errorsOf(reply)[0].text]).toEqual([422, expect.stringContaining('carries no document')]);
    expect((await post({ ...message(), type: 'collection' })).status).toBe(400);
  });

  it.each(['', '?async=true'])('records a response sent with "%s", and neither files nor answers it', async (query) => {
    const response = r4Message();
    headerOf(response).response = { identifier: randomUUID(), code: 'ok' };
    const reply = await post(response, query);
    expect([reply.status, reply.bytes.length]).toEqual([202, 0]);
    await nothingOwed(service, idOf(reply));
    expect((await sender.get(`/api/v1/submissions/${idOf(reply)}`)).body).toMatchObject({
      status: 'stored',
      issues: [{ severity: 'warning', details: { text: expect.stringMatching(/not filed/) } }],
    });
    expect([await practice.items(), receiver.requests]).toEqual([[], []]);
  });

  it('follows the reliable-messaging table', async () => {
    const sent = message();
    const first = await post(sent);
    const seenBoth = await post({ ...sent, timestamp: '2026-03-03T10:00:00Z' });
    const newEnvelope = await post({ ...sent, id: randomUUID() });
    for (const again of [seenBoth, newEnvelope]) expect([again.status, again.body]).toEqual([200, first.body]);

    const newMessage = structuredClone(sent);
    headerOf(newMessage).id = randomUUID();
    for (const reused of [newMessage, { ...message(), id: sent.id }]) {
      const reply = await post(reused);
      expect([reply.status, errorsOf(reply)[0].expression]).toEqual([409, 'Bundle.id']);
    }
    const resubmitted = await post({ ...newMessage, id: randomUUID() });
    expect(headerOf(resubmitted.body).response.identifier).toBe(headerOf(newMessage).id);
    expect((await post(message({ messageId: headerOf(sent).id }))).status).toBe(409);
    expect(await practice.items()).toHaveLength(1);
  });

  it("lets the header's fullUrl and the Bundle's identifier stand in for missing ids", async () => {
    const sent = message();
    const { id } = headerOf(sent);
    delete sent.id;
    delete headerOf(sent).id;
    expect(headerOf((await post(sent)).body).response.identifier).toBe(id);
    sent.entry[0].fullUrl = `urn:uuid:${randomUUID()}`;
    expect((await post(sent)).status).toBe(200);
    expect(await practice.items()).toHaveLength(1);
  });

  describeCorpus('published messages', () => {
    it('delivers the genetic report to results', async () => {
      const document = await practice.documentOf(post(corpusFile('r4/message-genetic-report.json')));
      expect(document).toMatchObject({ queue: 'results', patient: { nhsNumber: '9737383230' } });
      // Its PDF gives another birth date than its Patient does.
      expect(flagsOf(document)).toEqual([
        'fhir-invalid',
        'nhs-number-unverified',
        'other-patient-in-text',
        'recipient-mismatch',
      ]);
      expect(await practice.attachment(document)).toHaveLength(439016);
    });

    it('refuses the booking', async () => {
      const reply = await post(corpusFile('r4/message-booking-no-document.json'));
      expect(errorsOf(reply)[0].text).toContain('carries no document');
    });
  });
});

describe('asynchronous', () => {
  it.each([
    [undefined, ['ok'], ['fatal-error']],
    ['always', ['ok'], ['fatal-error']],
    ['on-error', [], ['fatal-error']],
    ['on-success', ['ok'], []],
    ['never', [], []],
  ])('under %s answers success with %j and failure with %j', async (responseRequest, onSuccess, onFailure) => {
    const [good, bad] = [message({ responseRequest }), message({ responseRequest, nhsNumber: null })];
    expect((await postLater(good)).status).toBe('stored');
    expect((await postLater(bad)).status).toBe('refused');
    expect((await received()).map(({ answers, result }) => [answers, result])).toEqual([
      ...onSuccess.map((code) => [headerOf(good).id, code]),
      ...onFailure.map((code) => [headerOf(bad).id, code]),
    ]);
    expect(await practice.items()).toHaveLength(1);
  });

  it("posts to the sender's $process-message under the request's trace, and keeps the original", async () => {
    const trace = randomUUID().replaceAll('-', '');
    const operation = `${receiver.endpoint.url}/$process-message`;
    const body = serialise(message({ source: operation }), 'R4', 'xml');
    const headers = { 'x-correlation-id': 'ward-7', traceparent: `00-${trace}-00f067aa0ba902b7-01` };
    const { documents } = await postLater(body, 'R4', headers, `&response-url=${encodeURIComponent(operation)}`);
    expect(receiver.requests).toMatchObject([
      {
        url: '/fhir/$process-message?async=true',
        headers: {
          'content-type': expect.stringContaining('application/fhir+xml'),
          'x-correlation-id': 'ward-7',
          traceparent: expect.stringContaining(trace),
        },
      },
    ]);
    const original = await practice.system.get(`${practice.documents}/${documents[0].id}/original`);
    expect(original.bytes.toString()).toBe(body);
  });

  it('refuses at once what could never be answered', async () => {
    const elsewhere = `${receiver.origin}/other`;
    const cases = [
      [422, 'Bundle.entry[0].resource.source.endpoint', () => post(message({ source: elsewhere }), '?async=true')],
      [422, 'http.response-url', () => post(message(), `?async=true&response-url=${elsewhere}`)],
      [422, 'http.response-url', () => post(sendDocument(), `?async=true&response-url=${elsewhere}`, 'STU3')],
      [400, 'http.async', () => post(message(), '?async=yes')],
      [400, 'Bundle', () => post({ ...message(), type: 'collection' }, '?async=true')],
      [400, 'http.body', () => post('{"resourceType":', '?async=true')],
      [422, 'http.async', () => ((sender = service.sender('unregistered')), post(message(), '?async=true'))],
    ];
    for (const [status, expression, send] of cases) {
      const reply = await send();
      expect([reply.status, errorsOf(reply)[0].expression]).toEqual([status, expression]);
      await nothingOwed(service, idOf(reply));
    }
    expect([await practice.items(), receiver.requests]).toEqual([[], []]);
  });

  it('sends the first response again for a repeat, with a new token if the old one is revoked', async () => {
    const sent = message();
    const first = await postLater(sent);
    receiver.tokens.clear();
    expect(await postLater(sent)).toMatchObject({ status: 'stored', documents: [{ id: first.documents[0].id }] });
    const [one, two] = await received();
    expect(two.text).toBe(one.text);
    expect(await practice.items()).toHaveLength(1);
  });

  it('gives an ITK3 message its two responses, in order even through a dead letter', async () => {
    const { answer } = receiver;
    receiver.answer = (response) => response.writeHead(400).end();
    const reply = await post(sendDocument(), '?async=true', 'STU3');
    const letter = await deadLetterOf(service, idOf(reply));
    expect(letter).toMatchObject({ kind: 'response', attempts: 1, reason: 'The endpoint answered HTTP 400.' });
    receiver.answer = answer;
    await practice.accept((await practice.documentOf(reply)).id);
    await retry(service, letter);
    await nothingOwed(service, idOf(reply));
    expect((await received('STU3')).map(({ code }) => code)).toEqual(['20013', '20013', '30001']);
  });

  it('tells an ITK3 repeat of the decision, whether that comes before or after it', async () => {
    const sent = sendDocument();
    const document = await practice.documentOf(post(sent, '', 'STU3'));
    const renamed = structuredClone(sent);
    headerOf(renamed).id = randomUUID();
    for (const repeat of [sent, sent, renamed]) await postLater(repeat, 'STU3');
    await practice.accept(document.id);
    await eventually(() => expect(receiver.requests).toHaveLength(5));
    await postLater(sent, 'STU3');

    const responses = await received('STU3');
    const [ours, others] = [sent, renamed].map((one) =>
      responses.filter(({ answers }) => answers === headerOf(one).id),
    );
    expect(ours.map(({ code }) => code)).toEqual(['20013', '20013', '30001', '20013', '30001']);
    expect(new Set(ours.map(({ text }) => text)).size).toBe(2);
    expect(others.map(({ code }) => code)).toEqual(['20013', '30001']);
  });

  it('refuses a message that could not be filed, once the operator discards its job', async () => {
    await service.query('ALTER TABLE document ADD CONSTRAINT broken CHECK (false) NOT VALID');
    const { id, submissionId } = await deadLetterOf(service, idOf(await post(message(), '?async=true')));
    await service.query('ALTER TABLE document DROP CONSTRAINT broken');
    await service.admin.post(`/api/v1/admin/dead-letters/${id}/discard`);
    await nothingOwed(service, submissionId);
    expect((await sender.get(`/api/v1/submissions/${submissionId}`)).body.status).toBe('refused');
    expect(await received()).toMatchObject([{ result: 'fatal-error' }]);
  });

  it('gives its credentials in the form to a token endpoint that refuses Basic, and takes any 200', async () => {
    receiver.wantsForm = true;
    receiver.answer = (response) => response.end('Thank you');
    await postLater(message());
    expect(await received()).toMatchObject([{ result: 'ok' }]);
  });

  it('asks for the scope and audience that are registered, and for a new token when they change', async () => {
    const asked = { scope: 'system/Bundle.c api://letters/.default', audience: 'https://letters.example' };
    await postLater(message());
    const responses = { ...receiver.endpoint, oauth: { ...receiver.endpoint.oauth, ...asked } };
    await service.admin.put(`/api/v1/admin/senders/${client}`, { name: 'Hospital', responses });
    await postLater(message());
    expect(receiver.grants).toEqual([{}, asked]);
  });

  it('waits until the date in a Retry-After', async () => {
    const date = new Date(Date.now() + 1_800_000).toUTCString();
    receiver.answer = (response) => response.writeHead(503, { 'retry-after': date }).end();
    const submissionId = idOf(await post(message(), '?async=true'));
    const postponed = `SELECT FROM graphile_worker._private_jobs job, outbox_job
      WHERE submission_id = $1 AND job.payload->>'id' = outbox_job.id::text AND run_at > now() + interval '20 minutes'`;
    await eventually(async () => expect(await service.query(postponed, [submissionId])).toHaveLength(1));
  });

  it('follows no redirect', async () => {
    receiver.answer = (response) => response.writeHead(307, { location: `${receiver.origin}/moved` }).end();
    const letter = await deadLetterOf(service, idOf(await post(message(), '?async=true')));
    expect(letter).toMatchObject({ attempts: 3, reason: expect.stringContaining('307') });
    expect(receiver.requests.map(({ url }) => url)).not.toContain('/moved');
    expect((await sender.post(`/api/v1/admin/dead-letters/${letter.id}/discard`)).status).toBe(403);
    expect((await service.admin.post(`/api/v1/admin/dead-letters/${letter.id}/discard`)).status).toBe(200);
    await nothingOwed(service, letter.submissionId);
  });

  it('gives up on a call that hangs, and sends the same request again', async () => {
    const { answer } = receiver;
    receiver.answer = () => (receiver.answer = answer);
    await postLater(message());
    await eventually(() => expect(receiver.requests).toHaveLength(2));
    const [one, two] = receiver.requests.map(({ headers, body }) => [headers['x-request-id'], body]);
    expect(two).toEqual(one);
  });
});

it.each(['R4', 'STU3'])('publishes every MessageDefinition that the %s base lists, with no token', async (version) => {
  const [anyone, base] = [service.client(), `/fhir/${practice.ods}/${version}`];
  const [{ supportedMessage }] = (await anyone.get(`${base}/metadata`)).body.messaging;
  expect(supportedMessage.map(({ mode }) => mode)).toEqual(expect.arrayContaining(['receiver', 'sender']));
  for (const { definition } of supportedMessage) {
    const url = definition.reference ?? definition;
    expect((await anyone.get(url)).body).toMatchObject({ resourceType: 'MessageDefinition', url });
    expect((await anyone.get(`${url}?_format=xml`)).body.url).toBe(url);
  }
  expect((await anyone.get(`${base}/MessageDefinition/other`)).status).toBe(404);
});
