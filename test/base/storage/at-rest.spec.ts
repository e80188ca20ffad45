import { readFile, writeFile } from 'node:fs/promises';
import { gpTransaction, pdf, sendDocument } from '../../support/builders';
import { errorsOf } from '../../support/client';
import { eventually } from '../../support/eventually';
import { startProxy } from '../../support/proxy';
import { useService } from '../../support/service';
import { dump, objectFiles } from '../../support/stored';

let postgres;
let s3;
const service = useService(async (usual) => {
  [postgres, s3] = await Promise.all([startProxy(usual.DATABASE_URL), startProxy(usual.GPDOCS_S3_URL)]);
  return { DATABASE_URL: postgres.url, GPDOCS_S3_URL: s3.url, GPDOCS_LOG_LEVEL: 'debug' };
});
afterAll(() => Promise.all([postgres.stop(), s3.stop()]));

let practice;
beforeEach(async () => (practice = await service.practice()));

it("keeps a patient's name and NHS number out of the database, the objects and the logs", async () => {
  const secrets = ['Quibbleworth', '9993456713'];
  const [family, nhsNumber] = secrets;
  const text = secrets.join(' ');
  const letter = { family, nhsNumber, title: text, identifier: text, attachments: [pdf(text)] };
  const forward = {
    url: 'http://127.0.0.1:9/fhir',
    oauth: { tokenUrl: 'http://127.0.0.1:9/t', clientId: 'a', clientSecret: family },
  };
  await service.practice({ forward }, 'Y70000');

  const document = await practice.file(gpTransaction(letter), { 'x-request-id': text, 'x-correlation-id': nhsNumber });
  await practice.documentOf(practice.message(sendDocument({ ...letter, identifier: 'second', birthDate: text })));
  await practice.submit(gpTransaction({ ...letter, gender: family }));
  await practice.submit(`{"${family}": ${nhsNumber}`);
  await practice.attachment(document);
  await practice.reject(document.id, { reason: 'other', note: text });
  await practice.sender.post(`/api/v1/submissions/${document.submissionId}/withdraw`, { note: text });
  await practice.system.get(`${practice.documents}/${nhsNumber}?patient=${family}`);
  await practice.sender.get(`/api/v1/gp-practice/${nhsNumber}/documents`);
  await practice.sender.post(`/api/v1/gp-practice/${nhsNumber}/documents`, '{}', { 'x-correlation-id': 'the-last' });
  await eventually(() =>
    expect(service.replica.logs).toContainEqual(expect.objectContaining({ correlationId: 'the-last' })),
  );

  const objects = await Promise.all((await objectFiles(service)).map((file) => readFile(file, 'latin1')));
  const places = { database: await dump(service), objects: objects.join(), logs: service.replica.output };
  expect(places.database).toContain(document.id);
  expect(objects.length).toBeGreaterThanOrEqual(2);
  const spellings = [...secrets, '%PDF'].flatMap((secret) => [secret, Buffer.from(secret).toString('hex')]);
  spellings.push(letter.attachments[0].toString('base64').slice(0, 40));
  for (const [place, content] of Object.entries(places)) {
    expect([place, spellings.filter((spelling) => content.includes(spelling))]).toEqual([place, []]);
  }
});

it('gives out nothing from an object that was changed, or a row that was moved', async () => {
  const before = await objectFiles(service);
  const document = await practice.file(gpTransaction());
  for (const file of (await objectFiles(service)).filter((one) => !before.includes(one) && one.endsWith('object'))) {
    const bytes = await readFile(file);
    bytes[100] ^= 1;
    await writeFile(file, bytes);
  }
  expect((await practice.system.get(document.attachments[0].url)).status).toBe(500);
  expect((await practice.read(document.id)).status).toBe('new');

  const other = await service.practice();
  await service.query('UPDATE document SET practice = $1 WHERE id = $2', [other.ods, document.id]);
  expect((await other.system.get(`${other.documents}/${document.id}`)).status).toBe(500);
});

it('keeps no object of a repeat or a refusal', async () => {
  const body = gpTransaction({ identifier: 'once' });
  await practice.file(body);
  const before = await objectFiles(service);
  const replies = [await practice.submit(body), await practice.submit(gpTransaction({ identifier: 'once' }))];
  expect(replies.map(({ status }) => status)).toEqual([200, 409]);
  expect(await objectFiles(service)).toEqual(before);
});

describe.each([
  ['database', () => postgres],
  ['objectStore', () => s3],
])('when the %s fails', (probe, proxy) => {
  const health = (name) => service.client().get(`/health/${name}`);
  afterEach(() => proxy().recover());

  it('rides out a passing fault', async () => {
    const { connections } = proxy();
    proxy().refuse();
    const reply = practice.submit(gpTransaction());
    await eventually(() => expect(proxy().connections).toBeGreaterThan(connections));
    proxy().recover();
    expect((await reply).status).toBe(201);
  });

  it('answers 503, is alive but not ready, files nothing, and recovers', async () => {
    const body = gpTransaction();
    proxy().refuse();
    const reply = await practice.submit(body);
    expect([reply.status, errorsOf(reply)[0].code]).toEqual([503, 'INTERNAL_SERVER_ERROR']);
    expect(Number(reply.headers.get('retry-after'))).toBeGreaterThan(0);
    expect(await health('ready')).toMatchObject({ status: 503, body: { error: { [probe]: { status: 'down' } } } });
    expect((await health('live')).status).toBe(200);

    proxy().recover();
    await eventually(async () => expect((await health('ready')).status).toBe(200));
    expect(await practice.items()).toEqual([]);
    expect((await practice.submit(body)).status).toBe(201);
  });
});
