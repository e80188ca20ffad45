import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { age, objectsIn, purge } from '../../core/retention/helpers';
import { gpTransaction, pdf, r4Message, sendDocument } from '../../support/builders';
import { nothingOwed } from '../../support/outbox';
import type { Practice } from '../../support/practice';
import { startReceiver } from '../../support/receiver';
import { useService } from '../../support/service';
import { VERSIONS, WAYS_IN } from '../../support/ways-in';
import { linesOf } from './sealed';

const service = useService();
const letter = pdf('Discharge summary', 200_000);
const base64 = letter.toString('base64');
let practice: Practice;
beforeEach(async () => (practice = await service.practice()));

/** The size of each object that a submission has claimed. */
async function sizesOf({ submissionId }) {
  const files = await readdir(service.s3.directory, { recursive: true });
  const rows = await service.query('SELECT id FROM stored_object WHERE owner_id = $1 ORDER BY id', [submissionId]);
  const paths = rows.map(({ id }) => files.find((file) => file.endsWith(`${id}._S3rver_object`)));
  return Promise.all(paths.map(async (path) => (await stat(join(service.s3.directory, path))).size));
}

async function expectToReadBack(document, body: Buffer | string, attachment = letter) {
  const original = await practice.system.get(`${practice.documents}/${document.id}/original`);
  expect(original.bytes.equals(Buffer.from(body))).toBe(true);
  expect((await practice.attachment(document)).equals(attachment)).toBe(true);
}

describe.each(WAYS_IN)('$name is one object of at most 1.1 times its PDF, and reads back exactly', (way) => {
  const odd =
    way.format === 'json'
      ? linesOf(base64, 76).join('\\r\\n').replaceAll('/', '\\/').replaceAll('+', '\\u002B').replaceAll('=', '\\u003d')
      : linesOf(base64, 64).join('&#13;&#10;\n\t  ').replaceAll('+', '&#x2B;');

  it.each([
    ['plain', base64, 'utf-8'],
    ['wrapped and escaped', odd, 'utf-8'],
    ['in UTF-16', base64, 'utf-16le'],
    ['wrapped and escaped in UTF-32', odd, 'utf-32be'],
  ])('%s', async (_, data, encoding) => {
    const text = way.write(way.build({ attachments: [letter] }));
    expect(text).toContain(base64);
    const body = iconv.encode(text.replace(base64, data).replace(/^<\?xml.*?\?>/, ''), encoding, { addBOM: true });
    const before = await objectsIn(service);
    const document = await practice.documentOf(way.send(practice, body));
    expect(await objectsIn(service)).toHaveLength(before.length + 1);
    expect((await sizesOf(document))[0]).toBeLessThan(1.1 * letter.length);
    await expectToReadBack(document, body);
  });
});

it('keeps a letter that we rendered in the same object as its original', async () => {
  const body = JSON.stringify(r4Message({ payload: 'document' }));
  const document = await practice.documentOf(practice.sender.post(`/fhir/${practice.ods}/R4/$process-message`, body));
  expect(await sizesOf(document)).toHaveLength(1);
  const html = await practice.attachment(document);
  expect(html.toString()).toContain('Atrial fibrillation');
  await expectToReadBack(document, body, html);
});

it('stores once what two documents share, and purges it only with the last of them', async () => {
  const two = gpTransaction({ attachments: [letter], nhsNumber: '9990000018' });
  two.entry.push(...gpTransaction({ attachments: [letter], nhsNumber: '9990000018' }).entry);
  const body = JSON.stringify(two);
  const before = await objectsIn(service);
  await practice.file(body);
  const [first, second] = await practice.items();
  expect((await sizesOf(first))[0]).toBeLessThan(1.1 * letter.length);

  for (const document of [first, second]) {
    await expectToReadBack(document, body);
    await practice.accept(document.id);
    await age(service, practice.ods, 366);
    await purge(service);
  }
  expect(await objectsIn(service)).toEqual(before);
});

it('keeps the held copy of a filed submission for two days, and then only its one object', async () => {
  const receiver = await startReceiver();
  try {
    await service.admin.put('/api/v1/admin/senders/later', { name: 'Later', responses: receiver.endpoint });
    const body = VERSIONS[1].write(sendDocument({ attachments: [letter], source: receiver.endpoint.url }));
    const reply = await service.sender('later').post(`${VERSIONS[1].path(practice)}?async=true`, body);
    expect(reply.status).toBe(202);
    await nothingOwed(service, reply.headers.get('x-submission-id'));
    const document = await practice.documentOf(reply);

    await purge(service);
    const [held, filed] = await sizesOf(document);
    expect(held).toBeGreaterThan(body.length);
    expect(filed).toBeLessThan(1.1 * letter.length);
    await service.query(`UPDATE stored_object SET spare_since = spare_since - interval '49 hours'`);
    expect(await purge(service)).toContain('1 objects');
    expect(await sizesOf(document)).toEqual([filed]);
    await expectToReadBack(document, body);
  } finally {
    await receiver.stop();
  }
});

it('writes an object for the original and one for each attachment, when told to write version 1', async () => {
  await service.restart({ GPDOCS_OBJECT_VERSION: '1' });
  const body = JSON.stringify(gpTransaction({ attachments: [letter] }));
  const document = await practice.file(body);
  expect(await sizesOf(document)).toEqual([21 + body.length + 16, 21 + letter.length + 16]);
  await expectToReadBack(document, body);
});
