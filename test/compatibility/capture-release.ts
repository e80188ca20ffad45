import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { Base, linkOf } from '../channels/fhir-api/base';
import * as build from '../support/builders';
import { release } from '../support/cli';
import { eventually } from '../support/eventually';
import startPostgres from '../support/global-setup';
import { acknowledged, asXml } from '../support/mesh';
import { deadLetterOf, QUICK_JOBS } from '../support/outbox';
import { startReceiver } from '../support/receiver';
import { Service } from '../support/service';
import { WAYS_IN } from '../support/ways-in';
import * as fixture from './fixture';
import { publicNames } from './public-names';

const { FORWARDING, SURGERY, pathOf } = fixture;
const idOf = (reply) => reply.headers.get('x-submission-id');

/** Has a release store a little of everything, and saves what it stored and what it then answered. */
export async function captureRelease(name: string, folder: string) {
  const target = join(fixture.RELEASES, name);
  if (existsSync(target)) throw new Error(`${target} exists. A fixture is never captured twice.`);
  release.folder = resolve(folder);
  const files = new Map<string, string | Buffer>();
  const json = (value) => `${JSON.stringify(value, null, 1)}\n`;

  await startPostgres();
  const [service, mesh, receiver] = [new Service(), await fixture.startMesh(), await startReceiver()];
  try {
    await service.start((usual) => ({ ...QUICK_JOBS, ...fixture.fixtureSettings(mesh, usual.GPDOCS_DATA_DIR) }));
    const known = await storeLetters(service, mesh, receiver);
    files.set('fixture.json', json({ keys: service.env.GPDOCS_KEYS, ...known }));
    files.set('database.sql', dump(service.databaseUrl));
    const { s3, bucket } = fixture.bucketOf(service.env);
    for await (const { name: key } of s3.listObjectsV2(bucket, '', true)) {
      files.set(`objects/${key}`, await buffer(await s3.getObject(bucket, key)));
    }
    const answers = (await readEverything(service)).map((answer) => JSON.stringify(answer));
    files.set('answers.json', `[\n${answers.join(',\n')}\n]\n`);
    files.set('names.json', json(await publicNames()));
  } finally {
    await service.stop();
    await Promise.all([mesh.stop(), receiver.stop(), globalThis.stopPostgres()]);
  }
  for (const [path, content] of files) {
    mkdirSync(dirname(join(target, path)), { recursive: true });
    writeFileSync(join(target, path), content);
  }
}

/** Plain statements only, so that no psql is needed to load it. */
function dump(url: string) {
  const sql = execFileSync('pg_dump', ['--inserts', '--no-owner', '--no-privileges', url], { maxBuffer: 1e8 });
  return sql.toString().replace(/^(\\(un)?restrict .*|--.*|)\n/gm, '');
}

/** Gives what a test needs to carry on from here. */
async function storeLetters(service: Service, mesh, receiver) {
  const practice = await service.practice({}, SURGERY);
  const forwarding = await service.practice({ forward: receiver.endpoint }, FORWARDING);
  await service.admin.put('/api/v1/admin/senders/hospital', { name: 'Hospital', responses: receiver.endpoint });
  const [r4, stu3] = [new Base(practice), new Base(practice, 'STU3')];
  const filed = (reply) => practice.documentOf(reply);
  const byMesh = async (message, options = {}) => {
    await acknowledged(mesh, mesh.put({ body: asXml(message), ...options }));
    return build.find(message, 'MessageHeader').id;
  };

  const patient = { nhsNumber: build.nhsNumber(), identifier: randomUUID() };
  const repeat = build.gpTransaction({ ...patient, event: build.TYPES.consultation });
  const first = await practice.file(repeat, { 'x-request-id': 'first' });
  await practice.attachment(first);
  const note = { bytes: Buffer.from('Seen in clinic.\n'), contentType: 'text/plain', title: 'Note' };
  const several = build.gpTransaction({ attachments: [build.pdf('Letter'), note, build.pdf('Results', 70_000)] });
  await practice.accept((await filed(WAYS_IN[1].send(practice, several))).id);
  const rejected = await filed(practice.message(asXml(build.sendDocument({ version: 1 })), 'GPFED_CONSULT_REPORT'));
  await practice.reject(rejected.id, { reason: 'patient-left', note: 'Moved away' });
  const replaced = { nhsNumber: build.nhsNumber(), identifier: randomUUID() };
  await practice.file(build.gpTransaction(replaced));
  await practice.file(build.gpTransaction({ nhsNumber: replaced.nhsNumber, replaces: replaced.identifier }));
  const { submissionId } = await filed(r4.post('DocumentReference', build.documentReference({ verified: false })));
  await practice.sender.post(`/api/v1/submissions/${submissionId}/withdraw`, { note: 'Sent in error' });
  const cursor = (await practice.feed()).next;
  const beforeCursor = (await practice.items()).map(({ id }) => id);

  await filed(r4.post('', build.mhdTransaction()));
  await filed(r4.post('Bundle', build.r4Document()));
  await filed(r4.post('$process-message', build.r4Message()));
  await filed(stu3.post('Bundle', build.tocDocument()));
  const filedByMesh = async (message, options?) => ({
    messageId: await byMesh(message, options),
    id: (await practice.items()).at(-1).id,
  });
  const decided = await filedByMesh(build.tocMessage(), { workflowId: 'TOC_FHIR_IP_DISCH' });
  const undecided = await filedByMesh(build.sendDocument());
  const unrouted = build.sendDocument();
  const unroutedId = await byMesh(unrouted, { to: fixture.SHARED_MAILBOX });
  expect((await practice.submit(build.gpTransaction({ nhsNumber: null }))).status).toBe(400);

  const upload = async (bytes: Buffer) => {
    const { body } = await r4.post('Binary', bytes, { 'content-type': 'application/pdf' });
    const reference = build.documentReference({ attachments: [bytes] });
    Object.assign(reference.content[0].attachment, { data: undefined, url: `Binary/${body.id}` });
    return { reference, base64: bytes.toString('base64') };
  };
  await r4.create((await upload(build.pdf('Uploaded and used'))).reference);
  const held = await upload(build.pdf('Uploaded and held'));

  receiver.answer = (response) => response.writeHead(422).end();
  const dead = await forwarding.file(build.gpTransaction());
  await deadLetterOf(service, dead.submissionId);
  await eventually(async () => expect(await service.query('SELECT FROM outbox_job')).toHaveLength(1));

  // With no worker, what is owed from here on waits.
  await service.restart({ GPDOCS_ROLE: 'api' });
  const waiting = await forwarding.file(build.gpTransaction());
  await practice.accept(decided.id);
  const message = build.r4Message({ source: receiver.endpoint.url });
  const queued = await r4.post('$process-message?async=true', message);
  expect(queued.status).toBe(202);

  return {
    repeat: { body: repeat, documentId: first.id, submissionId: first.submissionId, ...patient },
    feed: { cursor, beforeCursor },
    held,
    undecided,
    unrouted: { messageId: unroutedId, xml: asXml(unrouted) },
    deadLetter: { documentId: dead.id, submissionId: dead.submissionId },
    waitingForward: { documentId: waiting.id, submissionId: waiting.submissionId },
    waitingMeshResponse: decided,
    queued: { submissionId: idOf(queued), messageId: build.find(message, 'MessageHeader').id },
  };
}

/** Reads that mark a document collected come last, as they change the other answers. */
async function readEverything(service: Service) {
  const answers = [];
  const read = async (as: string, path: string) => {
    const answer = await fixture.answerTo(service, { as, path });
    expect([path, answer.status]).toEqual([path, 200]);
    answers.push({ as, path, ...answer });
    return answer.body;
  };
  const collecting = new Map<string, string>();

  // The first page depends on the clock. A later one has the time in its cursor.
  const { next } = (await service.admin.get('/api/v1/admin/audit?limit=1')).body;
  for (const path of [
    `audit?limit=25&after=${next}`,
    'practices',
    'senders/hospital',
    'dead-letters',
    'mesh/unrouted',
  ]) {
    await read('operator', `/api/v1/admin/${path}`);
  }
  for (const { id } of (await read('hospital', '/api/v1/submissions')).items) {
    await read('hospital', `/api/v1/submissions/${id}`);
  }
  for (const ods of [SURGERY, FORWARDING]) {
    const [documents, base] = [`/api/v1/gp-practice/${ods}/documents`, `/fhir/${ods}/R4`];
    const { items } = await read(ods, documents);
    for (const { id, attachments, standard } of items) {
      await read(ods, `${documents}/${id}`);
      const reference = await read(ods, `${base}/DocumentReference/${id}`);
      const links = [...attachments, ...reference.content.map(({ attachment }) => attachment)].map(({ url }) => url);
      const subject = reference.subject?.reference;
      if (subject?.startsWith('Patient/')) links.push(`${base}/${subject}`);
      if (standard === 'transfer-of-care') links.push(`/fhir/${ods}/STU3/Bundle/${id}`);
      for (const link of [...links, `${documents}/${id}/original`]) collecting.set(pathOf(link), ods);
    }
    if (ods !== SURGERY) continue;
    const [{ id, patient, events }] = items;
    await read(ods, `${base}/DocumentReference/${id}/_history/1`);
    await read(ods, `${documents}?status=accepted,rejected`);
    for (const query of [
      `patient.identifier=https://fhir.nhs.uk/Id/nhs-number|${patient.nhsNumber}`,
      `event=${events[0].code}&period=ge2026-03-01`,
      `type=http://snomed.info/sct|${build.TYPES.consultation.code}`,
      'status=superseded',
      'date=2026-03-02&_count=1',
    ]) {
      expect((await read(ods, `${base}/DocumentReference?${query}`)).entry.length).toBeGreaterThan(0);
    }
    await read(ods, pathOf(linkOf(await read(ods, `${base}/DocumentReference?_count=2`), 'next')));
  }
  for (const [path, ods] of collecting) await read(ods, path);
  return answers;
}
