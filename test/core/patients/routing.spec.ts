import { join } from 'node:path';
import {
  documentReference,
  find,
  gpTransaction,
  mhdTransaction,
  nhsNumber,
  r4Document,
  r4Message,
  sendDocument,
} from '../../support/builders';
import { ROOT } from '../../support/cli';
import { errorsOf } from '../../support/client';
import { eventually } from '../../support/eventually';
import { scrape } from '../../support/metrics';
import { startPds } from '../../support/pds';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { listOf, upload } from './helpers';

const GP_ROUTE = '/api/v1/gp-practice/registered/documents';

let pds: Awaited<ReturnType<typeof startPds>>;
const service = useService(async () => ({ ...(pds = await startPds()).env, GPDOCS_PDS_RATE: '200' }));
afterAll(() => pds.stop());

let practice;
beforeEach(async () => {
  practice = await service.practice();
  pds.always = undefined;
});

const send = (body, path = GP_ROUTE) => service.sender().post(path, body);
const here = (more = {}) => pds.register({ practice: practice.ods, ...more });
const register = (ods: string, body: object) =>
  service.admin.put(`/api/v1/admin/practices/${ods}`, { name: 'Surgery', ...body });

describe('a letter addressed to `registered`', () => {
  it.each([
    [GP_ROUTE, gpTransaction],
    ['/fhir/REGISTERED/R4', mhdTransaction],
    ['/fhir/registered/R4/DocumentReference', documentReference],
    ['/fhir/registered/R4/Bundle', r4Document],
    ['/fhir/registered/R4/$process-message', r4Message],
    ['/fhir/registered/STU3/$process-message', sendDocument],
  ])('goes by %s to the practice that PDS names', async (path, build) => {
    const reply = await send(build(here()), path);
    expect(await practice.documentOf(reply)).toMatchObject({ flags: [], match: { source: 'pds' } });
    expect(`${reply.headers.get('location')} ${reply.bytes}`).not.toMatch(/(\/|practice )registered/i);
  });

  it('is refused in the same words whatever the cause, and with 503 while PDS is down', async () => {
    await register('Y70002', { active: false });
    const letters = [
      { nhsNumber: nhsNumber() },
      { ...here(), birthDate: '1990-11-30' },
      { ...here(), birthDate: '1958' },
      here({ security: 'R' }),
      here({ leftOn: '2024-01-01' }),
      here({ practice: 'Y70001' }),
      here({ practice: 'Y70002' }),
    ];
    const replies = await Promise.all(letters.map((letter) => send(gpTransaction(letter))));
    expect(new Set(replies.map(({ status, bytes }) => `${status} ${bytes}`)).size).toBe(1);
    expect([replies[0].status, errorsOf(replies[0])[0].text]).toEqual([
      422,
      expect.stringContaining("practice's code"),
    ]);
    const tracked = await service.sender().get(`/api/v1/submissions/${replies[3].headers.get('x-submission-id')}`);
    expect(tracked.body).toMatchObject({ status: 'refused', practice: null });

    pds.always = { status: 400 };
    const down = await send(gpTransaction(here()));
    expect([down.status, down.headers.has('retry-after'), await practice.items()]).toEqual([503, true, []]);
  });

  it('is refused for its own faults before anyone is looked up', async () => {
    const patient = here();
    expect((await send(gpTransaction({ ...patient, gender: 'none' }))).status).toBe(400);
    expect(pds.callsFor(patient.nhsNumber)).toEqual([]);
  });

  it('follows its first letter as a repeat or a replacement, though the patient has moved', async () => {
    const patient = here();
    const first = gpTransaction({ ...patient, identifier: 'first' });
    const { id } = await practice.file(first);
    const next = await service.practice();
    pds.register({ ...patient, practice: next.ods });
    await service.query('DELETE FROM pds_answer');

    expect((await send(first)).status).toBe(200);
    expect(await practice.documentOf(send(gpTransaction({ ...patient, replaces: 'first' })))).toMatchObject({
      replaces: id,
    });
    expect(await next.documentOf(send(gpTransaction(patient)))).toMatchObject({ flags: [] });
  });

  it('is sent by `gpdocs send`', async () => {
    const { nhsNumber: number } = here();
    const patient = ['--nhs-number', number, '--birth-date', '1958-04-23', '--type', '373942005'];
    const where = ['--practice', 'registered', '--url', service.url, '--token', await service.sender().token];
    const { code, stdout } = await service.cli(['send', join(ROOT, 'examples/letter.pdf'), ...where, ...patient]);
    expect([code, stdout]).toEqual([0, expect.stringContaining('1 stored')]);
    expect(await practice.items()).toHaveLength(1);
  });

  it('goes, with no PDS, to the only practice whose list holds the patient', async () => {
    const noPds = Object.fromEntries(Object.keys(pds.env).map((name) => [name, undefined]));
    const replica = await service.addReplica({ ...noPds, GPDOCS_ROLE: 'api' });
    const sendThere = (letter) => service.sender('hospital', replica).post(GP_ROUTE, gpTransaction(letter));
    const [only, shared] = [{ nhsNumber: nhsNumber() }, { nhsNumber: nhsNumber() }];
    await upload(practice, listOf(only, shared));
    await upload(await service.practice(), listOf(shared));

    expect(await practice.documentOf(sendThere(only))).toMatchObject({ match: { source: 'list' } });
    for (const letter of [shared, { ...only, birthDate: '1990-11-30' }, {}])
      expect((await sendThere(letter)).status).toBe(422);
    await replica.stop();
  });
});

describe('a closed practice', () => {
  let closed;
  beforeEach(async () => (closed = await service.practice()));

  it('passes letters on to its successor, however far that is, and says so', async () => {
    const between = await service.practice({ active: false, successor: practice.ods.toLowerCase() });
    expect((await register(closed.ods, { active: false, successor: between.ods })).body.successor).toBe(between.ods);
    // PDS and the letter both still name the closed practice.
    const letter = gpTransaction(pds.register({ practice: closed.ods }));
    find(letter, 'Patient').generalPractitioner = [
      { identifier: { system: 'https://fhir.nhs.uk/Id/ods-organization-code', value: closed.ods } },
    ];
    const reply = await closed.submit(letter);
    const document = await practice.documentOf(reply);
    expect(document.flags).toEqual([{ code: 'redirected', message: expect.stringContaining(practice.ods) }]);
    expect(reply.headers.get('location')).toContain(`/${practice.ods}/documents/${document.id}`);
    expect(flagsOf(await practice.documentOf(send(gpTransaction(pds.register({ practice: closed.ods })))))).toEqual([
      'redirected',
    ]);
  });

  it('passes on a message that is filed later, too', async () => {
    await register(closed.ods, { active: false, successor: practice.ods });
    await service.admin.put('/api/v1/admin/senders/later', {
      name: 'Later',
      responses: { url: 'http://127.0.0.1:9/fhir' },
    });
    const reply = await service
      .sender('later')
      .post(`/fhir/${closed.ods}/STU3/$process-message?async=true`, sendDocument(here()));
    expect(reply.status).toBe(202);
    await eventually(async () => expect((await practice.items()).map(flagsOf)).toEqual([['redirected']]));
  });

  it('cannot have a successor that is unknown, or that leads back to it', async () => {
    await register(closed.ods, { active: false, successor: practice.ods });
    for (const [successor, cause] of [
      ['Y79999', 'not registered'],
      [practice.ods, 'loop'],
      [closed.ods, 'loop'],
    ]) {
      const reply = await register(practice.ods, { successor });
      expect([reply.status, errorsOf(reply)[0].text]).toEqual([400, expect.stringContaining(cause)]);
    }
  });

  it('shows the operator the letters that still wait there', async () => {
    const { id } = await closed.file(gpTransaction());
    await register(closed.ods, { active: false });
    expect((await closed.submit(gpTransaction())).status).toBe(404);
    expect((await scrape(service)).value('gpdocs_stranded_letters')).toBe(1);
    const { body } = await service.admin.get('/api/v1/admin/stranded-letters');
    expect(body.items).toEqual([expect.objectContaining({ ods: closed.ods, waiting: 1 })]);
    await closed.accept(id);
    expect((await scrape(service)).value('gpdocs_stranded_letters')).toBe(0);
  });
});
