import { randomBytes, randomUUID } from 'node:crypto';
import { gpTransaction, nhsNumber, pdf, sendDocument, tocMessage } from '../support/builders';
import { eventually } from '../support/eventually';
import { deadLetterOf, nothingOwed, QUICK_JOBS, retry } from '../support/outbox';
import { flagsOf } from '../support/practice';
import { startProxy } from '../support/proxy';
import { Service } from '../support/service';
import { startReceiver } from './receiver';

const [first, second] = [new Service(), new Service()];
let proxy, authority, here, there;

beforeAll(async () => {
  await Promise.all([first.start(QUICK_JOBS), second.start()]);
  proxy = await startProxy(second.url);
  authority = await startReceiver(() => second.sender('first-gpdocs').token);
});
afterAll(() => Promise.all([first, second, proxy, authority].map((part) => part.stop())));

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

it("makes a dead letter at once of a refusal, with its codes and none of the patient's details", async () => {
  const document = await here.documentOf(here.message(sendDocument({ nhsNumber: '9990000001' })));
  const letter = await deadLetterOf(first, document.submissionId);
  expect(letter).toMatchObject({ attempts: 1, reason: expect.stringMatching(/HTTP 422 .*nhs-number-invalid/) });
  await eventually(async () => expect((await here.read(document.id)).history.at(-1).note).toBe(letter.reason));
  expect(JSON.stringify(letter) + first.replica.output).not.toMatch(/9990000001|Thistlewood/);
});
