import { randomBytes, randomUUID } from 'node:crypto';
import { gpTransaction, nhsNumber, pdf, sendDocument, tocMessage } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { deadLetterOf, nothingOwed, QUICK_JOBS, retry } from '../../support/outbox';
import { flagsOf } from '../../support/practice';
import { startProxy } from '../../support/proxy';
import { Service } from '../../support/service';
import { startReceiver } from '../../support/receiver';

const [first, second] = [new Service(), new Service()];
let proxy, storage, authority, here, there;

beforeAll(async () => {
  const throughProxy = async ({ GPDOCS_S3_URL }) => {
    storage = await startProxy(GPDOCS_S3_URL);
    return { ...QUICK_JOBS, GPDOCS_S3_URL: storage.url };
  };
  await Promise.all([first.start(throughProxy), second.start()]);
  proxy = await startProxy(second.url);
  authority = await startReceiver(() => second.sender('first-gpdocs').token);
});
afterAll(() => Promise.all([first, second, proxy, storage, authority].map((part) => part.stop())));

beforeEach(async () => {
  there = await second.practice();
  const forward = { url: `${proxy.url}/fhir/${there.ods}/R4`, oauth: authority.endpoint.oauth };
  here = await first.practice({ forward }, there.ods);
});

async function forwarded(reply) {
  const document = await here.documentOf(reply);
  await nothingOwed(first, document.submissionId);
  return here.read(document.id);
}
const withdraw = ({ submissionId }) =>
  here.sender.post(`/api/v1/submissions/${submissionId}/withdraw`, { note: 'Oops' });
const statuses = async () => (await there.items()).map(({ title, status }) => `${title} ${status}`).sort();
const current = async (practice) =>
  (await practice.items('limit=500&status=new,collected')).map(({ title }) => title).sort();
const owed = ({ ods }) => first.query('SELECT * FROM outbox_job WHERE endpoint = $1', [`practice:${ods}`]);
const allSent = (practice = here) => eventually(async () => expect((await owed(practice)).length).toBe(0));
const events = ({ history }) => history.map(({ event }) => event);

it('forwards through an outage, a dead letter and a retry, and the second holds the document once', async () => {
  const bytes = pdf('Discharge');
  proxy.refuse();
  const { id, submissionId } = await here.file(gpTransaction({ attachments: [bytes] }));
  const letter = await deadLetterOf(first, submissionId);
  expect(letter).toMatchObject({ kind: 'forward', endpoint: `practice:${here.ods}`, attempts: 3 });
  expect([(await here.read(id)).status, await there.items()]).toEqual(['new', []]);

  // The first retry lands, but its result is not recorded, so the job runs once more.
  await first.query(`CREATE SEQUENCE removals;
    CREATE FUNCTION fail_once() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN IF nextval('removals') = 1 THEN RAISE 'lost'; END IF; RETURN OLD; END $$;
    CREATE TRIGGER fail_once BEFORE DELETE ON outbox_job FOR EACH ROW EXECUTE FUNCTION fail_once()`);
  proxy.recover();
  await retry(first, letter);
  await nothingOwed(first, submissionId);

  const [document, [copy, ...others]] = [await here.read(id), await there.items()];
  expect(events(document)).toEqual(['received', ...Array(4).fill('forward-failed'), 'forwarded', 'collected']);
  expect([copy.patient, copy.queue, others]).toEqual([document.patient, document.queue, []]);
  expect(await there.attachment(copy)).toEqual(bytes);
  expect((await here.accept(id)).body.status).toBe('accepted');
});

it('carries every attachment, the flags and the for-action mark', async () => {
  const large = (length) => Buffer.concat([pdf('Scan'), randomBytes(length)]);
  const attachments = [large(3_000_000), large(200_001), large(2)];
  const sent = sendDocument({ attachments, forAction: false, verified: false, careSetting: '394576009' });
  const document = await forwarded(here.message(sent));
  const [copy] = await there.items();
  const { title, type, careSetting, patient, queue } = document;
  expect(copy).toMatchObject({ forAction: false, title, type, careSetting, patient, queue });
  expect(flagsOf(copy)).toEqual(['nhs-number-unverified']);
  expect(copy.attachments.map(({ sha256 }) => sha256)).toEqual(document.attachments.map(({ sha256 }) => sha256));
});

it('passes on a flag that the second could not have found, and a letter that we rendered', async () => {
  const sent = sendDocument();
  delete sent.meta;
  await forwarded(here.message(sent));
  await forwarded(here.message(tocMessage(), 'TOC_FHIR_IP_DISCH'));
  const [flagged, rendered] = await there.items();
  expect(flagged.flags).toEqual([{ code: 'fhir-invalid', message: expect.stringContaining('meta.profile') }]);
  expect(rendered).toMatchObject({ forAction: true, attachments: [{ contentType: expect.stringContaining('html') }] });
});

it('forwards a replacement after the letter that it replaces, and then its withdrawal', async () => {
  const [patient, identifier] = [{ nhsNumber: nhsNumber() }, randomUUID()];
  proxy.refuse();
  const original = await here.file(gpTransaction({ ...patient, identifier, title: 'One' }));
  const letter = await deadLetterOf(first, original.submissionId);
  proxy.recover();
  const replacement = await here.file(gpTransaction({ ...patient, replaces: identifier, title: 'Two' }));
  await retry(first, letter);
  await nothingOwed(first, replacement.submissionId);
  expect(await statuses()).toEqual(['One superseded', 'Two new']);

  await withdraw(replacement);
  await nothingOwed(first, replacement.submissionId);
  expect(await statuses()).toEqual(['One superseded', 'Two withdrawn']);
  expect((await here.read(replacement.id)).status).toBe('withdrawn');
});

it('never forwards as current a letter that was withdrawn first, or came after its replacement', async () => {
  const [patient, identifier] = [{ nhsNumber: nhsNumber() }, randomUUID()];
  await forwarded(here.submit(gpTransaction({ ...patient, replaces: identifier, title: 'Two' })));
  await forwarded(here.submit(gpTransaction({ ...patient, identifier, title: 'One' })));

  proxy.refuse();
  const mistake = await here.file(gpTransaction({ title: 'Mistake' }));
  const letter = await deadLetterOf(first, mistake.submissionId);
  proxy.recover();
  await withdraw(mistake);
  await retry(first, letter);
  await nothingOwed(first, mistake.submissionId);
  expect(await statuses()).toEqual(['Mistake withdrawn', 'Two new']);
});

it.each([
  ['with no outage', undefined, () => allSent()],
  ['when the second is withdrawn in an outage', '2', (step) => step === 0 && allSent().then(proxy.stall)],
])('leaves the same letters current for every order of three versions, %s', async (_, withdrawn, after) => {
  const chains = ['123', '132', '213', '231', '312', '321'].map((order) => ({ order, patient: nhsNumber() }));
  for (const step of [0, 1, 2]) {
    const arrivals = chains.map(async ({ order, patient }) => {
      const [version, title] = [order[step], `${order}/${order[step]}`];
      const replaces = version === '1' ? undefined : `${order}/${version - 1}`;
      const reply = await here.submit(gpTransaction({ nhsNumber: patient, identifier: title, title, replaces }));
      expect(reply.status).toBe(201);
      if (version === withdrawn) await withdraw({ submissionId: reply.headers.get('x-submission-id') });
    });
    await Promise.all(arrivals);
    await after(step);
  }
  proxy.recover();
  await allSent();
  const latest = chains.map(({ order }) => `${order}/3`);
  expect([await current(here), await current(there)]).toEqual([latest, latest]);
});

it('does not forward an original that had its id first, but was committed after its correction', async () => {
  const [patient, identifier] = [{ nhsNumber: nhsNumber() }, randomUUID()];
  const { connections } = storage;
  storage.reset();
  storage.stall();
  const slow = here.submit(gpTransaction({ ...patient, identifier, title: 'One' }));
  await eventually(() => expect(storage.connections).toBeGreaterThan(connections));
  storage.passNew();
  const correction = await forwarded(here.submit(gpTransaction({ ...patient, replaces: identifier, title: 'Two' })));
  storage.recover();
  expect((await forwarded(slow)).id < correction.id).toBe(true);
  expect(await statuses()).toEqual(['Two new']);
});

it('withdraws there a letter whose replacement an operator has given up', async () => {
  const [patient, identifier] = [{ nhsNumber: nhsNumber() }, randomUUID()];
  const original = await forwarded(here.submit(gpTransaction({ ...patient, identifier, title: 'One' })));
  proxy.refuse();
  const replacement = await here.file(gpTransaction({ ...patient, replaces: identifier, title: 'Two' }));
  const { id } = await deadLetterOf(first, replacement.submissionId);
  proxy.recover();
  await first.admin.post(`/api/v1/admin/dead-letters/${id}/discard`);
  await allSent();
  expect(await statuses()).toEqual(['One withdrawn']);
  expect((await here.read(original.id)).history.at(-1).note).toContain('its replacement was not sent');
});

it('sends the withdrawal of a letter that came before the endpoint, under a correlation id that is fit to send', async () => {
  const [practice, receiver] = await Promise.all([first.practice({}, 'Y70000'), startReceiver()]);
  const { id, submissionId } = await practice.file(gpTransaction());
  await first.practice({ forward: receiver.endpoint }, practice.ods);
  const headers = { 'x-correlation-id': 'for 9999999999' };
  await practice.sender.post(`/api/v1/submissions/${submissionId}/withdraw`, { note: 'Oops' }, headers);
  await allSent(practice).finally(receiver.stop);
  expect(receiver.requests.map(({ body }) => JSON.parse(body))).toMatchObject([
    { status: 'entered-in-error', relatesTo: [{ target: { identifier: { value: `urn:uuid:${id}` } } }] },
  ]);
  expect(receiver.requests[0].headers['x-correlation-id']).toMatch(/^[\da-f-]{36}$/);
});

it('forwards to other hosts while one hangs with more letters, for more practices, than there are workers', async () => {
  const [hanging, healthy] = await Promise.all([startReceiver(), startReceiver()]);
  const [{ answer }, unanswered] = [hanging, []];
  hanging.answer = (response) => unanswered.push(response);
  const codes = ['Y70001', 'Y70002', 'Y70003', 'Y70004', 'Y70005'];
  const stuck = await Promise.all(codes.map((ods) => first.practice({ forward: hanging.endpoint }, ods)));
  await Promise.all(stuck.flatMap((practice) => [1, 2, 3, 4].map(() => practice.submit(gpTransaction()))));
  const other = await first.practice({ forward: healthy.endpoint }, 'Y70006');
  await other.submit(gpTransaction());
  await allSent(other);
  await eventually(() => expect(unanswered.length).toBeGreaterThanOrEqual(8));
  expect([healthy.requests.length, unanswered.length]).toEqual([1, 8]);
  hanging.answer = answer;
  unanswered.forEach(answer);
  await Promise.all(stuck.map((practice) => allSent(practice)));
  await Promise.all([hanging.stop(), healthy.stop()]);
});

it("notes in a letter's history that it was given up under an open breaker, or when its worker died", async () => {
  proxy.refuse();
  await Promise.all(Array.from({ length: 8 }, () => here.submit(gpTransaction())));
  const givenUp = (words) =>
    eventually(async () => {
      const job = (await owed(here)).find(({ state, last_error }) => state === 'dead' && last_error.includes(words));
      return { ...job, document: (await here.items()).find(({ submissionId }) => submissionId === job.submission_id) };
    });
  const { id, turn, last_error, document } = await givenUp('circuit breaker');
  expect(document.history.at(-1)).toMatchObject({ event: 'forward-failed', note: last_error });

  await first.query(
    `WITH job AS (UPDATE outbox_job SET state = 'due', attempts = 3 WHERE id = $1 RETURNING id)
     SELECT graphile_worker.add_job('outbox', json_build_object('id', id, 'turn', $2::int)) FROM job`,
    [id, turn],
  );
  await givenUp('worker stopped');
  expect((await here.read(document.id)).history.at(-1).note).toContain('worker stopped');
  proxy.recover();
});

it("makes a dead letter at once of a refusal, with its codes and none of the patient's details", async () => {
  const document = await here.documentOf(here.message(sendDocument({ nhsNumber: '9990000001' })));
  const letter = await deadLetterOf(first, document.submissionId);
  expect(letter).toMatchObject({ attempts: 1, reason: expect.stringMatching(/HTTP 422 .*nhs-number-invalid/) });
  await eventually(async () => expect((await here.read(document.id)).history.at(-1).note).toBe(letter.reason));
  expect(JSON.stringify(letter) + first.replica.output).not.toMatch(/9990000001|Thistlewood/);
});
