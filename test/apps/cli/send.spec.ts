import { once } from 'node:events';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { serialise } from '@gpdocs/fhir';
import {
  documentReference,
  gpTransaction,
  mhdTransaction,
  nhsNumber,
  pdf,
  r4Document,
  r4Message,
  sendDocument,
  tocDocument,
  tocMessage,
} from '../../support/builders';
import { Client } from '../../support/client';
import { useService } from '../../support/service';

const service = useService({ GPDOCS_OIDC_ISSUER: undefined });
let folder: string;
let everything: Client;
let secret: string;

const send = (args: string[], env = {}) =>
  service.cli(['send', ...args, '--practice', 'y1'], { GPDOCS_PUBLIC_URL: service.url, ...env });
const sendFor = (args: string[]) =>
  send([...args, '--nhs-number', nhsNumber(), '--type', '373942005'], { GPDOCS_TOKEN: everything.token });
const inbox = async () => (await everything.get('/api/v1/gp-practice/Y1/documents')).body.items;

async function save(files: Record<string, string | Buffer | object>) {
  const path = await mkdtemp(join(folder, 'letters-'));
  await mkdir(join(path, 'more'));
  for (const [name, body] of Object.entries(files)) {
    await writeFile(join(path, name), typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  }
  return path;
}

async function grant(fields: Record<string, string>) {
  const body = new URLSearchParams({
    grant_type: 'client_credentials',
    client_id: 'test',
    client_secret: secret,
    ...fields,
  });
  const response = await fetch(`${service.url}/oauth/token`, { method: 'POST', body });
  return response.json();
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'gpdocs-send-'));
  secret = await readFile(join(service.env.GPDOCS_DATA_DIR, 'secrets', 'client-secret'), 'utf8');
  everything = new Client(
    () => service.url,
    (await grant({ scope: 'system/*.* gpdocs/admin', ods: 'Y1' })).access_token,
  );
  await everything.put('/api/v1/admin/practices/Y1', { name: 'Test Surgery' });
});
afterAll(() => rm(folder, { recursive: true }));

it('sends a folder of every kind, however saved, goes on past a refusal, and files nothing twice', async () => {
  const number = nhsNumber();
  const path = await save({
    '1.JSON': `\uFEFF${JSON.stringify(gpTransaction())}`,
    '2.json': Buffer.from(`\uFEFF${JSON.stringify(mhdTransaction({ family: 'Brontë' }))}`, 'utf16le'),
    '3.json': documentReference({ nhsNumber: '9990000001' }),
    '4.xml': serialise(r4Document({ family: 'Núñez' }), 'R4', 'xml'),
    '5.json': Buffer.from(JSON.stringify(r4Message({ family: 'Müller' })), 'latin1'),
    '6.Xml': serialise(sendDocument({ verified: false }), 'STU3', 'xml'),
    '7.json': tocMessage({ kind: 'emergency' }),
    '8.xml': serialise(tocDocument(), 'STU3', 'xml'),
    '10.json': '{"resourceType":',
    'more/scan.PDF': pdf('Scanned'),
    'notes.txt': 'Not a letter',
  });
  const args = [
    path,
    '--encoding',
    'windows-1252',
    '--nhs-number',
    number,
    '--type',
    '823681000000100',
    '--family',
    'Example',
    '--verified',
  ];
  const first = await send(args);
  const documents = await inbox();

  expect(first.stdout).toMatch(
    /notes.txt: skipped[^]*\[3\/10\].*3.json: refused.*\n.*check digit[^]*flag nhs-number-unverified[^]*\n8 stored, 2 refused.\n$/,
  );
  expect(first.code).toBe(1);
  expect(documents.map(({ standard }) => standard).join()).toBe(
    'r4,r4,r4,r4,send-document-v2,transfer-of-care,transfer-of-care,r4',
  );
  expect(documents.slice(1, 4).map(({ patient }) => patient.family)).toEqual(['Brontë', 'Núñez', 'Müller']);
  expect(documents[7]).toMatchObject({
    queue: 'outpatient',
    flags: [],
    patient: { nhsNumber: number, family: 'Example' },
  });

  expect((await send([...args, '--title', 'Second try'])).stdout).toMatch(/scan.PDF: already stored/);
  expect(await inbox()).toHaveLength(8);
});

it('gets a token by client credentials from the endpoint that the service names', async () => {
  const path = await save({ 'a.json': documentReference(), 'b.pdf': pdf('No patient given') });
  const { stdout } = await send([path, '--client-id', 'urn:lab 1'], { GPDOCS_CLIENT_SECRET: secret });
  expect(stdout).toMatch(/a.json: stored[^]*b.pdf: refused\n.*--nhs-number/);
  expect((await inbox()).at(-1).sender.id).toBe('urn:lab 1');
  expect((await grant({ client_secret: 'wrong' })).error).toBe('invalid_client');
  expect((await grant({ grant_type: 'password' })).error).toBe('unsupported_grant_type');
});

it('sends nothing from a folder of PDFs unasked, but takes them named one by one', async () => {
  const path = await save({ 'a.json': documentReference(), 'b.pdf': pdf('One'), 'more/misnamed.xml': pdf('Two') });
  const before = await inbox();
  expect(await sendFor([path])).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(/2 PDFs.*--same-patient/),
  });
  expect(await inbox()).toEqual(before);
  expect((await sendFor([join(path, 'b.pdf'), join(path, 'more/misnamed.xml')])).stdout).toMatch(/\n2 stored.\n$/);
});

it("says what was not delivered or not filed, and takes one patient's folder of PDFs", async () => {
  const [transaction, response] = [mhdTransaction(), r4Message()];
  const presentedForm = [{ contentType: 'application/pdf', data: pdf('Result').toString('base64') }];
  transaction.entry.push({
    request: { method: 'POST', url: 'DiagnosticReport' },
    resource: { resourceType: 'DiagnosticReport', status: 'final', code: { text: 'Scan' }, presentedForm },
  });
  response.entry[0].resource.response = { identifier: 'earlier', code: 'ok' };
  const path = await save({
    'a.json': transaction,
    'b.json': response,
    'c.json': JSON.stringify(sendDocument(), (name, value) => (name === 'meta' ? undefined : value)),
    'd.json': { ...r4Message(), meta: { profile: ['https://example.org/STU3/StructureDefinition/Message'] } },
    'e.pdf': pdf('One'),
    'f.pdf': pdf('Two'),
  });
  const { code, stdout } = await sendFor([path, '--same-patient']);

  expect(stdout).toMatch(/a.json: stored.*\n.*warning: The file in this entry is not delivered.*Bundle.entry\[4\]/);
  expect(stdout).toMatch(/b.json: not filed.*\n[^]*is a response, so what it carries is not filed/);
  // Each goes by its header, though one names no profile and the other an STU3 one.
  expect(stdout).toMatch(/c.json: stored[^]*d.json: stored/);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/\n5 stored, 1 not filed.\n$/)]);
});

it('tries again under the same request id, stops at a bad token, and trusts no bare 200', async () => {
  const statuses = [503, 0, 201, 200, 401];
  const ids = [];
  const server = createServer((request, response) => {
    const status = statuses[ids.push(request.headers['x-request-id']) - 1];
    const headers = { 'retry-after': '0', ...(status === 201 && { 'x-submission-id': 'one' }) };
    request.resume().on('end', () => (status ? response.writeHead(status, headers).end() : request.socket.destroy()));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const path = await save(
    Object.fromEntries(['a', 'b', 'c', 'd'].map((name) => [`${name}.json`, documentReference()])),
  );
  const { code, stdout } = await send([path, '--url', `http://127.0.0.1:${server.address().port}`], {
    GPDOCS_TOKEN: 'x',
  });
  server.close();

  expect([code, stdout]).toEqual([1, expect.stringMatching(/\n1 stored, 2 failed, 1 not sent.\n$/)]);
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 0, 3, 4]);
});

it('exits 2 for a file that is not there', async () => {
  expect(await send([join(folder, 'absent.json')])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('absent.json'),
  });
});

it('wraps every type of file that the service takes, by its bytes, and no other', async () => {
  const bytes = (text) => Buffer.from(text, 'latin1');
  const files = {
    'a.rtf': [bytes('{\\rtf1 Dear Doctor}'), 'application/rtf'],
    'b.doc': [bytes('\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1'), 'application/msword'],
    'c.docx': [bytes(`PK\x03\x04${'\0'.repeat(22)}\x05\0\0\0word/`), expect.stringContaining('wordprocessingml')],
    'd.png': [bytes('\xff\xd8\xff\xe0'), 'image/jpeg'],
    'e.tif': [bytes('II*\0\x08\0'), 'image/tiff'],
    'f.html': [bytes('<!DOCTYPE html><p>Dear Doctor</p>'), 'text/html'],
    'g.xml': [bytes('<?xml version="1.0"?><ClinicalDocument xmlns="urn:hl7-org:v3"/>'), 'text/xml'],
    'h.txt': [bytes('[Draft] Dear Doctor'), 'text/plain'],
  };
  const path = await save(Object.fromEntries(Object.entries(files).map(([name, [content]]) => [name, content])));
  expect((await sendFor([path, '--same-patient'])).stdout).toMatch(/\n8 stored.\n$/);
  const types = (await inbox()).slice(-8).map(({ attachments }) => attachments[0].contentType);
  expect(types).toEqual(Object.values(files).map(([, type]) => type));

  const others = await save({ 'a.gif': 'GIF89a', 'b.txt': '<Bundle><type value="document"/>' });
  const { stdout } = await sendFor([join(others, 'a.gif'), join(others, 'b.txt')]);
  expect(stdout).toMatch(/a.gif: refused\n.*neither FHIR nor PDF[^]*b.txt: refused\n.*namespace/);
});

it('says when a message that is sent again has been withdrawn', async () => {
  const path = await save({ 'a.json': sendDocument() });
  const asSender = { GPDOCS_TOKEN: everything.token };
  const [, id] = /submission ([\w-]+)/.exec((await send([path], asSender)).stdout);
  await everything.post(`/api/v1/submissions/${id}/withdraw`, { note: 'Wrong patient' });
  expect((await send([path], asSender)).stdout).toMatch(/warning: .*has since been withdrawn/);
});
