import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { Base } from '../channels/fhir-api/base';
import { gpTransaction } from '../support/builders';
import type { Env } from '../support/cli';
import { eventually } from '../support/eventually';
import { FakeMesh, responsesTo } from '../support/mesh';
import { deadLetterOf, retry } from '../support/outbox';
import { query } from '../support/postgres';
import { startReceiver } from '../support/receiver';
import { useService } from '../support/service';
import * as fixture from './fixture';

const UNROUTED = '/api/v1/admin/mesh/unrouted';

async function restore(release: string, env: Env) {
  const folder = join(fixture.RELEASES, release);
  const dump = await readFile(join(folder, 'database.sql'), 'utf8');
  // PostgreSQL knows this setting only from 17.
  await query(env.DATABASE_URL, dump.replace('SET transaction_timeout = 0;', ''));
  // This machine's clock may be behind the one that the jobs were queued by.
  const makeDue = 'SELECT graphile_worker.reschedule_jobs(array_agg(id), run_at => now()) FROM graphile_worker.jobs';
  await query(env.DATABASE_URL, makeDue);
  const { s3, bucket } = fixture.bucketOf(env);
  const objects = join(folder, 'objects');
  for (const entry of await readdir(objects, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const file = join(entry.parentPath, entry.name);
    const bytes = await readFile(file);
    const checksum = { 'content-md5': createHash('md5').update(bytes).digest('base64') };
    const url = await s3.presignedPutObject(bucket, relative(objects, file).replaceAll(sep, '/'));
    expect((await fetch(url, { method: 'PUT', body: bytes, headers: checksum })).status).toBe(200);
  }
}

// The tests carry on from one another, as an upgrade would.
describe.each(fixture.releases())('what release %s stored', (release) => {
  const known = fixture.readJson(release, 'fixture.json');
  let mesh, receiver, practice, forwarding;

  const service = useService(async (usual) => {
    [mesh, receiver] = await Promise.all([fixture.startMesh(), startReceiver()]);
    await restore(release, usual);
    // No worker runs until the stored endpoints, whose port is no longer ours, have been replaced.
    return { ...fixture.fixtureSettings(mesh, usual.GPDOCS_DATA_DIR), GPDOCS_KEYS: known.keys, GPDOCS_ROLE: 'api' };
  });
  beforeAll(() => {
    [practice, forwarding] = [fixture.SURGERY, fixture.FORWARDING].map((ods) => fixture.practiceAt(service, ods));
  });
  afterAll(() => Promise.all([mesh.stop(), receiver.stop()]));

  const verifies = async () => expect(await service.cli(['audit', 'verify'])).toMatchObject({ code: 0 });
  const isForwarded = ({ documentId }) =>
    eventually(async () => {
      const document = await forwarding.read(documentId);
      expect(document.history.map(({ event }) => event)).toContain('forwarded');
      const base64 = (await forwarding.attachment(document)).toString('base64');
      expect(receiver.requests.filter(({ body }) => body.includes(base64))).toHaveLength(1);
    });

  it('has an audit trail that verifies', verifies);

  it('gives every answer that the release gave, with content the same to the byte', async () => {
    const answers = fixture.readJson(release, 'answers.json');
    expect(answers.length).toBeGreaterThan(100);
    for (const answer of answers) {
      const { as, path, body } = answer;
      // A link to a page is sealed afresh each time. One that the release gave is among the paths.
      for (const link of body?.link ?? [])
        if (link.url.includes('_page=')) link.url = expect.stringContaining('_page=');
      expect({ as, path, ...(await fixture.answerTo(service, answer)) }).toMatchObject(answer);
    }
  });

  it('is found by name and birth date', async () => {
    const all = (await practice.items()).filter(({ patient }) => patient);
    const { family, birthDate } = all[0].patient;
    const fitting = all.filter(({ patient }) => patient.family === family && patient.birthDate === birthDate);
    expect(await practice.items(String(new URLSearchParams({ family, birthDate })))).toEqual(fitting);
  });

  it('is known when it is sent again, with or without its key', async () => {
    const before = await practice.items();
    for (const headers of [{ 'x-request-id': 'first' }, {}]) {
      const reply = await practice.submit(known.repeat.body, headers);
      expect([reply.status, reply.headers.get('x-submission-id')]).toEqual([200, known.repeat.submissionId]);
    }
    expect((await practice.submit(gpTransaction(), { 'x-request-id': 'first' })).status).toBe(409);
    expect(await practice.items()).toEqual(before);
  });

  it('is followed by a new letter, from an old cursor', async () => {
    const { cursor, beforeCursor } = known.feed;
    const later = (await practice.items()).map(({ id }) => id).filter((id) => !beforeCursor.includes(id));
    const fresh = await practice.file(gpTransaction());
    expect((await practice.items(`after=${cursor}`)).map(({ id }) => id)).toEqual([...later, fresh.id]);
  });

  it('is joined by objects that the release can read, until the operator chooses the newer format', async () => {
    const objectsOf = async (replica) => {
      const { submissionId } = await practice.documentOf(
        practice.submit(gpTransaction(), {}, service.sender('hospital', replica)),
      );
      return (await service.query('SELECT FROM stored_object WHERE owner_id = $1', [submissionId])).length;
    };
    // Version 1 has one for the original, and one for the attachment.
    expect(await objectsOf(service.replica)).toBe(2);
    const chosen = await service.addReplica({ GPDOCS_OBJECT_VERSION: '2' });
    expect(await objectsOf(chosen)).toBe(1);
    await chosen.stop();
  });

  it('can be replaced', async () => {
    const { nhsNumber, identifier, documentId } = known.repeat;
    const { id } = await practice.file(gpTransaction({ nhsNumber, replaces: identifier }));
    expect(await practice.read(documentId)).toMatchObject({ status: 'superseded', replacedBy: id });
  });

  it('has an upload that a new letter can use', async () => {
    const document = await practice.read(await new Base(practice).create(known.held.reference));
    expect((await practice.attachment(document)).toString('base64')).toBe(known.held.base64);
  });

  it('has an unrouted MESH message that can be assigned', async () => {
    const [{ id }] = (await service.admin.get(UNROUTED)).body.items;
    const { body } = await service.admin.post(`${UNROUTED}/${id}/assign`, { practice: practice.ods });
    const document = (await practice.items()).find(({ submissionId }) => submissionId === body.submissionId);
    const original = await practice.system.get(`${practice.documents}/${document.id}/original`);
    expect(original.bytes.toString()).toBe(known.unrouted.xml);
  });

  describe('once a worker starts', () => {
    beforeAll(async () => {
      await service.practice({ forward: receiver.endpoint }, forwarding.ods);
      await service.admin.put('/api/v1/admin/senders/hospital', { name: 'Hospital', responses: receiver.endpoint });
      await service.restart({ GPDOCS_ROLE: 'all' });
    });

    it('forwards the letter that waited', () => isForwarded(known.waitingForward));

    it('files the queued message, and answers it', async () => {
      const { submissionId, messageId } = known.queued;
      await eventually(() => expect(receiver.requests.filter(({ body }) => body.includes(messageId))).toHaveLength(1));
      const { body } = await practice.sender.get(`/api/v1/submissions/${submissionId}`);
      expect(body).toMatchObject({ status: 'stored', documents: [{ status: 'new' }] });
    });

    it('sends the MESH response that waited, and those owed since', async () => {
      await practice.accept(known.undecided.id);
      const waited = await responsesTo(mesh, known.waitingMeshResponse.messageId);
      expect(waited).toMatchObject([{ code: '30001', from: FakeMesh.PRACTICE }]);
      expect(await responsesTo(mesh, known.undecided.messageId)).toMatchObject([{ code: '30001' }]);
      expect(await responsesTo(mesh, known.unrouted.messageId)).toMatchObject([{ code: '20013' }]);
    });

    it('forwards the dead letter when it is retried', async () => {
      await retry(service, await deadLetterOf(service, known.deadLetter.submissionId));
      await isForwarded(known.deadLetter);
    });

    it('has an audit trail that still verifies', verifies);
  });
});
