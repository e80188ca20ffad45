import { readPdsReply } from '@gpdocs/patients';
import { gpTransaction, nhsNumber, sendDocument } from '../../support/builders';
import { errorsOf } from '../../support/client';
import { corpusFile, describeCorpus } from '../../support/corpus';
import { eventually } from '../../support/eventually';
import { scrape } from '../../support/metrics';
import { startPds } from '../../support/pds';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { everythingStored } from '../../support/stored';
import { listOf, upload } from './helpers';

let pds: Awaited<ReturnType<typeof startPds>>;
const service = useService(async () => {
  pds = await startPds();
  const quick = { GPDOCS_JOB_RETRY_SECONDS: '0.05', GPDOCS_BREAKER_SECONDS: '0.5', GPDOCS_LOG_LEVEL: 'debug' };
  return { ...pds.env, ...quick, GPDOCS_PDS_RATE: '200' };
});
afterAll(() => pds.stop());

let practice;
beforeEach(async () => {
  practice = await service.practice();
  pds.always = undefined;
});

const here = (more = {}) => pds.register({ practice: practice.ods, ...more });
const WRONG = { birthDate: '1990-11-30', family: 'Stranger' };

describe('the checks', () => {
  it('match a patient, which verifies the number, on either standard', async () => {
    const patient = here();
    const letters = [
      practice.submit(gpTransaction({ ...patient, verified: false })),
      practice.message(sendDocument({ ...patient, verified: false })),
    ];
    for (const letter of letters) {
      expect(await practice.documentOf(letter)).toMatchObject({
        flags: [],
        match: { source: 'pds', nhsNumber: patient.nhsNumber },
      });
    }
    expect(pds.callsFor(patient.nhsNumber)[0].headers['nhsd-end-user-organisation-ods']).toBe(practice.ods);
  });

  it.each([
    ['a former name', { formerFamily: 'Birchall' }, { family: 'BIRCHALL' }, [], true],
    ['a slip in the birth date', {}, { birthDate: '1958-04-24' }, [], true],
    ['a twin', {}, { given: ['Beth'] }, ['patient-name-differs'], true],
    ['a stranger', {}, WRONG, ['patient-mismatch'], false],
    ['a death', { deceased: true }, {}, ['patient-deceased'], true],
    ['another practice', { practice: 'Y70001' }, {}, ['patient-not-registered'], true],
    ['no practice', { practice: undefined }, {}, ['patient-not-registered'], true],
    ['a registration that has ended', { leftOn: '2024-01-01' }, {}, ['patient-not-registered'], true],
    ['too few details', { deceased: true, practice: 'Y70001' }, { birthDate: '1958' }, [], false],
    ['a very restricted record', { security: 'V' }, {}, [], false],
  ])('judge %s', async (_what, record, letter, flags, isMatch) => {
    const document = await practice.file(gpTransaction({ ...here(record), ...letter }));
    expect([flagsOf(document), document.match !== null]).toEqual([flags, isMatch]);
  });

  it('flag a number that is unknown or invalidated, and do not ask about one that is mistyped', async () => {
    const [unknown, invalidated] = [nhsNumber(), nhsNumber()];
    pds.invalidate(invalidated);
    for (const number of [unknown, invalidated]) {
      expect(flagsOf(await practice.file(gpTransaction({ nhsNumber: number })))).toEqual(['patient-not-found']);
    }
    const mistyped = await practice.documentOf(practice.message(sendDocument({ nhsNumber: '9999999998' })));
    expect([flagsOf(mistyped), pds.callsFor('9999999998')]).toEqual([['nhs-number-invalid'], []]);
  });

  it('find a letter under a superseded number and under the new one, which the sender is not given', async () => {
    const [formerNumber, current] = [nhsNumber(), nhsNumber()];
    const reply = await practice.submit(gpTransaction(here({ formerNumber, nhsNumber: current })));
    const document = await practice.documentOf(reply);
    expect([flagsOf(document), document.match.nhsNumber]).toEqual([['nhs-number-superseded'], current]);
    for (const number of [formerNumber, current]) {
      const found = await practice.system.get(
        `/fhir/${practice.ods}/R4/DocumentReference?patient.identifier=${number}`,
      );
      expect(found.body.entry.map(({ resource }) => resource.id)).toEqual([document.id]);
    }
    const tracked = await practice.sender.get(`/api/v1/submissions/${document.submissionId}`);
    expect(`${reply.bytes}${tracked.bytes}`).not.toContain(current);
  });

  it('tell nothing more to a sender who fails the cross-check, or of a restricted record', async () => {
    const secrets = () => ({ deceased: true, practice: 'Y70001', formerNumber: nhsNumber(), family: 'Quibbleworth' });
    const reply = await practice.submit(gpTransaction({ ...here(secrets()), ...WRONG }));
    expect(flagsOf(await practice.documentOf(reply))).toEqual(['patient-mismatch']);
    expect(reply.bytes.toString()).not.toMatch(/Quibbleworth|Y70001|1958/);

    const patient = here({ ...secrets(), security: 'R' });
    expect(await practice.file(gpTransaction(patient))).toMatchObject({
      flags: [],
      match: { nhsNumber: patient.nhsNumber },
    });
  });

  it("let the practice's list vouch for a temporary patient", async () => {
    const patient = here({ practice: 'Y70001' });
    await upload(practice, listOf(patient));
    expect(await practice.file(gpTransaction(patient))).toMatchObject({ flags: [], match: { source: 'pds' } });
    expect(flagsOf(await practice.file(gpTransaction(here())))).toEqual([]);
  });

  it('can refuse, but never for a fault of PDS, and can be turned off', async () => {
    const strict = await service.addReplica({
      GPDOCS_ROLE: 'api',
      GPDOCS_CHECKS: 'patient-mismatch=refuse,nhs-number-unverified=refuse,patient-deceased=off',
    });
    const send = (letter) => service.sender('hospital', strict).post(`/fhir/${practice.ods}/R4`, gpTransaction(letter));
    const refused = await send({ ...here(), ...WRONG });
    expect([refused.status, errorsOf(refused)[0].check]).toEqual([422, 'patient-mismatch']);
    expect(await practice.items()).toEqual([]);
    expect((await practice.documentOf(send({ ...here({ deceased: true }), verified: false }))).flags).toEqual([]);
    pds.always = { status: 400 };
    expect((await send({ ...here(), verified: false })).status).toBe(503);
    await strict.stop();
  });
});

describe('the client', () => {
  it('makes one call for ten letters about one patient, and audits each lookup', async () => {
    const patient = here();
    const send = () => practice.file(gpTransaction(patient));
    await Promise.all(Array.from({ length: 9 }, send));
    await send();
    expect(pds.callsFor(patient.nhsNumber)).toHaveLength(1);
    const audited = "SELECT client FROM audit_record WHERE action = 'look-up-patient' AND practice = $1";
    expect(await service.query(audited, [practice.ods])).toEqual(Array(10).fill({ client: 'hospital' }));
  });

  it('signs in again when its token is revoked, and retries under the same request id', async () => {
    const [patient, { signIns }] = [here(), pds];
    pds.revokeTokens();
    pds.faults.push({}, { status: 429 });
    const document = await practice.file(gpTransaction(patient));
    const ids = pds.callsFor(patient.nhsNumber).map(({ headers }) => headers['x-request-id']);
    expect([document.flags, pds.signIns, ids]).toEqual([[], signIns + 1, Array(3).fill(ids[0])]);
  });

  it('delivers after two seconds when PDS is slow, and brings the letter back if the late check fails', async () => {
    pds.always = { delayMs: 4000 };
    const started = performance.now();
    const [good, bad] = await Promise.all(
      [
        { ...here(), verified: false },
        { ...here(), ...WRONG },
      ].map((one) => practice.file(gpTransaction(one))),
    );
    expect(performance.now() - started).toBeLessThan(3900);
    expect([flagsOf(good), flagsOf(bad)]).toEqual([
      ['nhs-number-unverified', 'patient-unchecked'],
      ['patient-unchecked'],
    ]);
    const { next } = await practice.feed();

    pds.always = undefined;
    await eventually(async () => {
      expect(await practice.read(good.id)).toMatchObject({ flags: [], match: { source: 'pds' } });
      expect(flagsOf(await practice.read(bad.id))).toEqual(['patient-mismatch']);
    });
    expect((await practice.items(`after=${next}`)).map(({ id }) => id)).toEqual([bad.id]);
    const tracked = await practice.sender.get(`/api/v1/submissions/${bad.submissionId}`);
    expect(flagsOf(tracked.body.documents[0])).toEqual(['patient-mismatch']);
  });

  it('opens its breaker while PDS is down, stays ready, and catches up', async () => {
    pds.always = { status: 400 };
    const documents = [];
    while (documents.length < 6) documents.push(await practice.file(gpTransaction(here())));
    expect(documents.map(flagsOf)).toEqual(Array(6).fill(['patient-unchecked']));
    const metrics = await scrape(service);
    expect(metrics.value('gpdocs_pds_breaker_open')).toBe(1);
    expect(metrics.value('gpdocs_pds_lookups_total', { result: 'unavailable' })).toBeGreaterThanOrEqual(6);
    expect((await service.client().get('/health/ready')).status).toBe(200);

    pds.always = undefined;
    await eventually(async () => expect((await practice.items()).flatMap(flagsOf)).toEqual([]));
  });

  it('holds its rate over all replicas', async () => {
    const slow = { GPDOCS_ROLE: 'api', GPDOCS_PDS_RATE: '2' };
    await service.restart({ GPDOCS_PDS_RATE: '2' });
    const replicas = [service.replica, await service.addReplica(slow)];
    const before = pds.calls.length;
    await Promise.all(
      Array.from({ length: 8 }, (_, n) =>
        practice.submit(gpTransaction(here()), {}, service.sender('hospital', replicas[n % 2])),
      ),
    );
    await eventually(async () =>
      expect((await practice.items()).map(({ match }) => match?.source)).toEqual(Array(8).fill('pds')),
    );
    const times = pds.calls.slice(before).map(({ at }) => at);
    expect((times.length - 1) / ((times.at(-1) - times[0]) / 1000)).toBeLessThan(2.3);
    await replicas[1].stop();
  });

  it('leaves nothing from PDS or a list in the clear', async () => {
    const current = nhsNumber();
    const patient = here({ formerNumber: nhsNumber(), nhsNumber: current, formerFamily: 'Quibbleworth' });
    const listed = { nhsNumber: nhsNumber(), family: 'Wobblethorpe', birthDate: '1931-07-19' };
    await upload(practice, `${listOf(listed)}\n12345,Skippington,A,`);
    await practice.file(gpTransaction(patient));
    const stored = await everythingStored(service);
    expect(stored).toContain(practice.ods);
    const secrets = [current, patient.nhsNumber, 'Quibbleworth', 'Skippington', ...Object.values(listed)];
    expect(
      secrets.flatMap((one) => [one, Buffer.from(one).toString('hex')]).filter((one) => stored.includes(one)),
    ).toEqual([]);
  });

  it('stops start-up on half a set-up, and quotes no secret', async () => {
    const { code, stderr } = await service.cli(['serve'], {
      PORT: '0',
      GPDOCS_PDS_KID: '',
      GPDOCS_PDS_PRIVATE_KEY: 'hunter2',
    });
    expect([code, stderr.includes('hunter2')]).toEqual([1, false]);
    expect(stderr).toMatch(/GPDOCS_PDS_KID is not set[^]*GPDOCS_PDS_PRIVATE_KEY must be/);
  });
});

it('takes a death notice that was removed, or a bare 404, for nothing', () => {
  const removed = { url: 'deathNotificationStatus', valueCodeableConcept: { coding: [{ code: 'U' }] } };
  const extension = [{ url: 'https://example.org/Extension-UKCore-DeathNotificationStatus', extension: [removed] }];
  expect(
    readPdsReply({ resourceType: 'Patient', id: '9999999999', deceasedDateTime: '2020', extension }),
  ).toMatchObject({ deceased: false });
  expect(readPdsReply({ fault: 'No such path' })).toBeUndefined();
});

describeCorpus("PDS's published replies", () => {
  const read = (file: string) => readPdsReply(JSON.parse(corpusFile(`pds/${file}.json`).toString()));

  it.each([
    ['registered', { restricted: false, deceased: false, practice: expect.stringMatching(/^[A-Z]\d{5}$/) }],
    ['old-name-no-gp', { practice: undefined, names: [expect.anything(), expect.anything()] }],
    ['deceased-gp-ended', { deceased: true, practice: undefined }],
    ['restricted', { restricted: true }],
    ['minimal', { restricted: false, birthDates: [], names: [] }],
  ])('reads %s', (file, expected) => expect(read(file)).toMatchObject(expected));

  it.each(['not-found', 'invalidated', 'invalid-number'])('finds nobody in %s', (file) =>
    expect(read(file)).toBe('not-found'),
  );
});
