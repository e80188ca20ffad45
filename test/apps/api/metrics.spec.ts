import { find, gpTransaction, nhsNumber, sendDocument } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { scrape } from '../../support/metrics';
import { startProxy } from '../../support/proxy';
import { useService } from '../../support/service';

let database: Awaited<ReturnType<typeof startProxy>>;
const service = useService(async ({ DATABASE_URL }) => {
  database = await startProxy(DATABASE_URL);
  return { DATABASE_URL: database.url };
});
afterAll(() => database.stop());

it('counts submissions by channel and outcome, and validation results', async () => {
  const practice = await service.practice();
  const [letter, invalid] = [gpTransaction(), gpTransaction()];
  find(invalid, 'Patient').birthDate = 'yesterday';
  for (const body of [letter, letter, invalid, '{']) await practice.submit(body);
  await practice.submit(letter, { 'content-type': 'text/plain' });
  await practice.message(sendDocument());

  const { value } = await scrape(service);
  const submissions = (channel, outcome) => value('gpdocs_submissions_total', { channel, outcome });
  expect(['stored', 'repeat', 'refused', 'failed'].map((outcome) => submissions('gp-practice', outcome))).toEqual([
    1, 1, 3, 0,
  ]);
  expect(submissions('process-message', 'stored')).toBe(1);
  expect(value('gpdocs_validations_total', { version: 'R4', result: 'invalid' })).toBe(1);
  expect(value('gpdocs_validations_total', { version: 'STU3' })).toBe(1);
  expect(value('gpdocs_submission_duration_seconds_count')).toBe(6);
  const route = '/api/v1/gp-practice/:ods/documents';
  expect(value('gpdocs_http_request_duration_seconds_count', { route, status: '201' })).toBe(1);
});

it('gives the age of the oldest letter that waits for a decision', async () => {
  const practice = await service.practice();
  const { id } = await practice.file(gpTransaction());
  await service.query(`UPDATE document SET received_at = now() - interval '120 hours' WHERE id = $1`, [id]);
  const days = async () =>
    Math.round((await scrape(service)).value('gpdocs_oldest_waiting_letter_age_seconds') / 86400);
  expect(await days()).toBe(5);
  await practice.accept(id);
  expect(await days()).toBe(0);
});

it('gains no series from what callers put in URLs', async () => {
  const wander = async () => {
    const number = nhsNumber();
    for (const path of [`/${number}`, `/api/v1/submissions/${number}?patient=${number}`, `/%zz${number}`]) {
      await service.sender(number).get(path);
    }
    const { samples } = await scrape(service);
    return samples.map(({ name, labels }) => ({ name, labels }));
  };
  expect(await wander()).toEqual(await wander());
});

it('puts trace ids in the log with no collector set', async () => {
  await service.sender().get('/api/v1/submissions', { 'x-request-id': 'untraced' });
  const line = { requestId: 'untraced', traceId: expect.stringMatching(/^[0-9a-f]{32}$/) };
  await eventually(() => expect(service.replica.logs).toContainEqual(expect.objectContaining(line)));
});

it('still answers while the database hangs, and says that it is down', async () => {
  database.stall();
  const { value } = await scrape(service);
  database.recover();
  expect(value('gpdocs_dependency_up', { dependency: 'database' })).toBe(0);
  expect(value('gpdocs_dependency_up', { dependency: 'objectStore' })).toBe(1);
  expect(value('process_resident_memory_bytes')).toBeGreaterThan(0);
});
