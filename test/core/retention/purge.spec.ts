import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { gpTransaction, pdf } from '../../support/builders';
import { spawnCli } from '../../support/cli';
import { eventually } from '../../support/eventually';
import { scrape } from '../../support/metrics';
import { useService } from '../../support/service';
import { age, objectsIn, purge } from './helpers';

describe('purging', () => {
  // With no worker, only the test purges.
  const service = useService({ GPDOCS_ROLE: 'api' });
  const withdraw = ({ submissionId }) =>
    service.sender().post(`/api/v1/submissions/${submissionId}/withdraw`, { note: 'Wrong patient' });
  const held = async (document) =>
    (await service.query('SELECT FROM submission WHERE id = $1', [document.submissionId])).length === 1;
  const claimed = async () => (await service.query('SELECT id FROM stored_object ORDER BY id')).map(({ id }) => id);

  async function accepted(practice, letter = gpTransaction()) {
    const document = await practice.file(letter);
    expect((await practice.accept(document.id)).status).toBe(200);
    return document;
  }

  it('removes what is settled and old with all that it brought, and keeps everything else', async () => {
    const [practice, lately] = [await service.practice(), await service.practice()];
    const letter = gpTransaction();
    const file = () => practice.file(gpTransaction());
    const refusal = async (to) => ({ submissionId: (await to.submit('{')).headers.get('x-submission-id') });
    const two = gpTransaction();
    two.entry.push(...gpTransaction().entry);

    const goes = {
      accepted: await accepted(practice, letter),
      rejected: await file(),
      recallSeen: await file(),
      recallChecked: await accepted(practice),
      refused: await refusal(practice),
    };
    const identifier = randomUUID();
    const stays = {
      new: await file(),
      collected: await file(),
      recallUnseen: await accepted(practice),
      secondRecallUnseen: await practice.file(gpTransaction({ identifier, nhsNumber: '9990000018' })),
      siblingWaiting: await accepted(practice, two),
      awaitsOperator: await refusal(practice),
      jobOwed: await accepted(practice),
      decidedLately: await file(),
      acceptedLately: await accepted(lately),
    };
    await practice.reject(goes.rejected.id, { reason: 'duplicate' });
    await practice.attachment(stays.collected);
    await withdraw(goes.recallSeen);
    // Filing reads the feed, which shows the practice the recalls so far.
    await practice.file(gpTransaction({ replaces: identifier, nhsNumber: '9990000018' }));
    for (const document of [goes.recallChecked, stays.recallUnseen, stays.secondRecallUnseen]) await withdraw(document);
    await service.query('UPDATE recall_notice SET checked_at = now() WHERE document_id = $1', [goes.recallChecked.id]);
    await service.query(
      `INSERT INTO outbox_job (id, kind, submission_id, state, payload) VALUES ($1, 'forward', $1, 'dead', '')`,
      [stays.jobOwed.submissionId],
    );
    await service.query(
      `INSERT INTO mesh_message (id, mailbox, message_id, submission_id, reason) VALUES ($1, 'X99', '1', $1, 'Unrouted')`,
      [stays.awaitsOperator.submissionId],
    );
    const upload = (text: string) =>
      practice.sender.post(`/fhir/${practice.ods}/R4/Binary`, pdf(text), { 'content-type': 'application/pdf' });
    await upload('Never used');
    await service.query(`UPDATE uploaded_binary SET uploaded_at = now() - interval '8 days'`);
    await upload('Yet to be used');
    await age(service, practice.ods, 366);
    await age(service, lately.ods, 275);
    await practice.accept(stays.decidedLately.id);
    Object.assign(stays, { refusedLately: await refusal(lately) });
    await age(service, lately.ods, 89);
    await service.query(`
      INSERT INTO person VALUES ('left', '', now() - interval '366 days'), ('stays', '', now() - interval '364 days');
      INSERT INTO mesh_message (id, mailbox, message_id, received_at, reason) VALUES
        (gen_random_uuid(), 'X99', 'dismissed', now() - interval '91 days', NULL),
        (gen_random_uuid(), 'X99', 'stays', now() - interval '91 days', 'report')`);

    const forEver = {
      GPDOCS_RETAIN_DOCUMENT_DAYS: '0',
      GPDOCS_RETAIN_REFUSED_DAYS: '0',
      GPDOCS_RETAIN_UPLOAD_DAYS: '0',
    };
    expect(await purge(service, forEver)).toMatch(
      /documents for ever.*audit records for 2922 days.\nPurged 0 documents, 0 stored submissions, 0 refused/,
    );
    expect(await purge(service)).toContain('Purged 4 documents, 4 stored submissions, 1 refused submissions, 1 unused');

    for (const [name, document] of Object.entries({ ...goes, ...stays })) {
      expect([name, await held(document)]).toEqual([name, name in stays]);
    }
    expect(
      await service.query(
        'SELECT id FROM person UNION ALL SELECT message_id FROM mesh_message WHERE submission_id IS NULL',
      ),
    ).toEqual([{ id: 'stays' }, { id: 'stays' }]);
    expect(await objectsIn(service)).toEqual(await claimed());
    expect(
      await service.query(`
        SELECT FROM repeat_key WHERE submission_id NOT IN (SELECT id FROM submission) UNION ALL
        SELECT FROM stored_object WHERE owner_id NOT IN (SELECT id FROM submission UNION SELECT id FROM uploaded_binary) UNION ALL
        SELECT FROM document_token WHERE document_id NOT IN (SELECT id FROM document)`),
    ).toEqual([]);
    for (const document of await practice.items()) await practice.attachment(document);
    expect((await practice.system.get(`${practice.documents}/${goes.accepted.id}`)).status).toBe(404);
    expect((await practice.submit(letter)).status).toBe(201);

    const story = (await service.admin.get(`/api/v1/admin/audit?document=${goes.accepted.id}`)).body.items;
    expect(story.map(({ action }) => action)).toEqual(['C', 'U', 'D']);
  });

  it('refuses the wrong object store, and finishes after being killed between the rows and the objects', async () => {
    const practice = await service.practice();
    const document = await accepted(practice);
    await age(service, practice.ods, 366);
    await service.query('UPDATE last_purge SET finished_at = to_timestamp(1000)');
    const lastPurge = async () => (await scrape(service)).value('gpdocs_last_purge_timestamp_seconds');
    const noS3 = Object.fromEntries(Object.keys(service.s3.env).map((name) => [name, undefined]));
    expect(await service.cli(['purge'], noS3)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Nothing was purged.*GPDOCS_S3_URL/),
    });
    expect(await held(document)).toBe(true);

    // It passes reads on, and never answers a removal.
    const proxy = createServer(({ method, url, headers }, response) => {
      if (method === 'DELETE') return;
      request(new URL(url, service.env.GPDOCS_S3_URL), { method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      ).end();
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    const killed = spawnCli(['purge'], { ...service.env, GPDOCS_S3_URL: `http://127.0.0.1:${proxy.address().port}` });
    try {
      await eventually(async () => expect(await held(document)).toBe(false));
    } finally {
      killed.kill('SIGKILL');
      proxy.close().closeAllConnections();
    }
    expect(await objectsIn(service)).not.toEqual(await claimed());
    expect(await lastPurge()).toBe(1000);
    expect(await purge(service)).toContain('1 objects');
    expect(await lastPurge()).toBeGreaterThan(1e9);
    expect(await objectsIn(service)).toEqual(await claimed());
  });

  it('purges each once, over many batches, when a worker and a command run together', async () => {
    const { ods } = await service.practice();
    await service.query(
      `INSERT INTO submission (id, received_at, sender, practice, channel, status, document_ids, details)
       SELECT gen_random_uuid(), now() - interval '91 days', 'hospital', $1, 'mesh', 'refused', '{}', ''
       FROM generate_series(1, 450)`,
      [ods],
    );
    const [worker] = await Promise.all([service.addReplica({ GPDOCS_ROLE: 'worker' }), purge(service)]);
    await eventually(() => expect(worker.output).toContain('retention has run'));
    expect(await service.query('SELECT FROM submission WHERE practice = $1', [ods])).toEqual([]);
    const records = await service.query(`SELECT FROM audit_record WHERE action = 'purge' AND practice = $1`, [ods]);
    expect(records).toHaveLength(450);
  });
});
