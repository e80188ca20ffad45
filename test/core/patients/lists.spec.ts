import { gpTransaction, nhsNumber } from '../../support/builders';
import { errorsOf } from '../../support/client';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { listOf, listPath, upload } from './helpers';

const service = useService();
let practice, patient;
beforeEach(async () => {
  practice = await service.practice();
  patient = { nhsNumber: nhsNumber() };
});

const flagsFor = async (letter) => flagsOf(await practice.file(gpTransaction(letter)));

it('checks nobody until there is a list, and nobody once it is removed', async () => {
  expect(await practice.file(gpTransaction(patient))).toMatchObject({ flags: [], match: null });
  expect((await practice.system.get(listPath(practice))).body).toEqual({ patients: 0, updatedAt: null });
  await upload(practice, listOf({ nhsNumber: nhsNumber() }));
  expect(await flagsFor(patient)).toEqual(['patient-not-registered']);
  expect((await practice.system.request('DELETE', listPath(practice))).status).toBe(204);
  expect(await flagsFor(patient)).toEqual([]);
  expect(await service.query('SELECT FROM listed_patient WHERE practice = $1', [practice.ods])).toEqual([]);
});

it('matches a listed patient, and says what differs but not what the list holds', async () => {
  const reply = await upload(practice, listOf({ ...patient, family: 'Quibbleworth' }, { nhsNumber: '123' }));
  expect(reply.body).toEqual({ patients: 1, skipped: [{ line: 3, reason: 'The NHS number is not ten digits.' }] });
  expect((await practice.system.get(listPath(practice))).body).toEqual({
    patients: 1,
    updatedAt: expect.stringMatching(/Z$/),
  });

  const matched = await practice.file(gpTransaction({ ...patient, family: 'Quibbleworth', verified: false }));
  expect(matched).toMatchObject({ flags: [], match: { source: 'list', ...patient } });
  expect(await flagsFor(patient)).toEqual(['patient-name-differs']);
  const wrong = await practice.submit(gpTransaction({ ...patient, birthDate: '1990-11-30', verified: false }));
  expect(await practice.documentOf(wrong)).toMatchObject({ match: null });
  expect(flagsOf(await practice.documentOf(wrong))).toEqual(['nhs-number-unverified', 'patient-mismatch']);
  expect(wrong.bytes.toString()).not.toMatch(/Quibbleworth|1958/);
});

it("replaces the whole list, keeps it through a bad file or a new registration, and touches no other practice's", async () => {
  const other = await service.practice();
  await upload(other, listOf(patient));
  await upload(practice, listOf(patient));
  const next = { nhsNumber: nhsNumber() };
  await upload(practice, listOf(next));
  const refused = await upload(practice, 'NHS number,Surname\n9.99E+09,Example');
  expect([refused.status, errorsOf(refused)[0].text]).toEqual([400, expect.stringContaining('spreadsheet')]);
  await service.practice({}, practice.ods);

  expect([await flagsFor(patient), await flagsFor(next)]).toEqual([['patient-not-registered'], []]);
  expect((await other.file(gpTransaction(patient))).match).not.toBeNull();
});

it('warns of a list that has no birth dates, by which nobody can be matched', async () => {
  const reply = await upload(practice, `NHS number,Name,Age\n${patient.nhsNumber},Ann Example,68`);
  expect(reply.body).toEqual({ patients: 1, skipped: [], warnings: [expect.stringContaining('No birth dates')] });
  expect(await practice.file(gpTransaction(patient))).toMatchObject({ flags: [], match: null });
});

it('takes a list only from whoever may decide for the practice, and only as CSV', async () => {
  const reader = service.client({ client_id: 'reader', scope: 'system/DocumentReference.rs', ods: practice.ods });
  for (const client of [reader, practice.sender, service.admin, (await service.practice()).system]) {
    expect((await upload(practice, listOf(patient), client)).status).toBe(403);
  }
  expect((await practice.system.put(listPath(practice), { patients: [] })).status).toBe(415);
  expect((await reader.get(listPath(practice))).body.patients).toBe(0);
});

it('answers other requests while it loads a large list', async () => {
  const patients = Array.from({ length: 30_000 }, () => ({ nhsNumber: nhsNumber() }));
  let reply;
  void upload(practice, listOf(patients)).then((answer) => (reply = answer));
  let slowest = 0;
  while (!reply) {
    const started = performance.now();
    await service.client().get('/health/live');
    slowest = Math.max(slowest, performance.now() - started);
  }
  expect(reply.body).toEqual({ patients: 30_000, skipped: [] });
  expect(slowest).toBeLessThan(1000);
  expect(await flagsFor(patients.at(-1))).toEqual([]);
});
