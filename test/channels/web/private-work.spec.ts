import { randomUUID } from 'node:crypto';
import { gpTransaction, lockedPdf, pdf, sendDocument } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { startReceiver } from '../../support/receiver';
import { DECIDE, letterPath, READ, usePages, Visitor } from './pages';

const { service, staff, account } = usePages(() => ({ GPDOCS_UNDO_SECONDS: '3' }));

const patch = (practice, id, body) => practice.system.request('PATCH', `${practice.documents}/${id}`, body);
const undo = (practice, id) => practice.system.post(`${practice.documents}/${id}/undo`);
const sendersView = async (sender, { submissionId }) => (await sender.get(`/api/v1/submissions/${submissionId}`)).body;

it('keeps a decision from the sender while it can be undone, and then tells only the one that stands', async () => {
  const [practice, receiver] = await Promise.all([service.practice(), startReceiver()]);
  const sender = service.sender('listener');
  await service.admin.put('/api/v1/admin/senders/listener', { name: 'Listener', responses: receiver.endpoint });
  await sender.post(
    `/fhir/${practice.ods}/STU3/$process-message?async=true`,
    sendDocument({ source: receiver.endpoint.url }),
  );
  const [document] = (await practice.feed('wait=20')).items;
  await eventually(() => expect(receiver.requests).toHaveLength(1));
  const visitor = new Visitor(service.url);
  await visitor.signIn(staff(practice.ods));
  const listed = async (status) => (await sender.get(`/api/v1/submissions?documentStatus=${status}`)).body.items.length;

  const before = await sendersView(sender, document);
  await visitor.post(`${letterPath(document)}/reject`, { reason: 'patient-left' });
  expect(await Promise.all([sendersView(sender, document), listed('rejected'), listed('new')])).toEqual([before, 0, 1]);
  expect((await undo(practice, document.id)).body).toMatchObject({ status: 'new', rejection: null });
  expect(await sendersView(sender, document)).toEqual(before);
  expect((await undo(practice, document.id)).status).toBe(409);

  await visitor.post(`${letterPath(document)}/reject`, { reason: 'unreadable' });
  await eventually(() => expect(receiver.requests).toHaveLength(2));
  expect(String(receiver.requests[1].body)).toContain('20009');
  expect((await sendersView(sender, document)).documents[0].rejection.reason).toBe('unreadable');
  expect((await undo(practice, document.id)).status).toBe(409);
  await receiver.stop();
});

it("does not undo a decision of the practice's system", async () => {
  const practice = await service.practice();
  const { id } = await practice.file(gpTransaction());
  await practice.accept(id);
  expect((await undo(practice, id)).status).toBe(409);
});

it("shows a sender nothing of the practice's own work, which stays sealed and is audited", async () => {
  const practice = await service.practice();
  const bundle = gpTransaction({ family: 'Zúñiga', birthDate: '1961-02-03' });
  const document = await practice.file(bundle);
  await practice.file(gpTransaction());
  const before = await sendersView(practice.sender, document);

  await patch(practice, document.id, { assignee: 'Pharmacy team', urgent: true });
  await patch(practice, document.id, { queue: ' medicines ' });
  const { body } = await practice.system.post(`${practice.documents}/${document.id}/comments`, { text: 'Ring her' });
  expect(body).toMatchObject({
    assignee: 'Pharmacy team',
    urgent: true,
    queue: 'medicines',
    comments: [{ text: 'Ring her' }],
  });
  expect(await sendersView(practice.sender, document)).toEqual(before);
  for (const query of [
    'assignee=pharmacy+team',
    'urgent=true',
    'family=zuniga',
    'birthDate=1961-02-03&family=ZUNIGA',
  ]) {
    expect((await practice.items(query)).map(({ id }) => id)).toEqual([document.id]);
  }
  expect(await practice.items('family=zun')).toEqual([]);
  const [{ row }] = await service.query(
    "SELECT encode(work || assignee, 'escape') AS row FROM document WHERE id = $1",
    [document.id],
  );
  expect(row).not.toMatch(/Pharmacy|Ring her/i);
  const audited = await service.query('SELECT action FROM audit_record WHERE document_id = $1', [document.id]);
  expect(audited.map(({ action }) => action)).toEqual(expect.arrayContaining(['triage', 'comment']));

  for (const wrong of [{ queue: null }, { queue: '' }, { urgent: 'yes' }, { assignee: 7 }]) {
    expect((await patch(practice, document.id, wrong)).status).toBe(400);
  }
  expect((await practice.system.get(`${practice.documents}?urgent=maybe`)).status).toBe(400);
  expect((await patch(await service.practice(), document.id, { urgent: false })).status).toBe(404);
  expect((await patch(practice, document.id, { assignee: null })).body).toMatchObject({ assignee: null, urgent: true });
});

it('offers a colleague whose rights come from a grant, and frees their letter when they sign out', async () => {
  const practice = await service.practice();
  const path = letterPath(await practice.file(gpTransaction()));
  const person = account({ scopes: [READ], idToken: { name: 'Dr Lee Locum' } });
  await service.admin.put(`/api/v1/admin/grants/${person}`, { scopes: [READ, DECIDE], ods: [practice.ods] });
  const [locum, clerk] = [new Visitor(service.url), new Visitor(service.url)];
  await locum.signIn(person, path);

  const { html, text } = await clerk.signIn(staff(practice.ods), path);
  expect(html).toMatch(new RegExp(`<option value="${person}" *>Dr Lee Locum`));
  expect(text).toContain('Dr Lee Locum also has this letter open');
  await locum.post('/inbox/sign-out');
  expect((await clerk.get(path)).text).not.toContain('also has this letter open');
});

it('names every file that fails a check', async () => {
  const practice = await service.practice();
  const attachments = [pdf('Letter'), lockedPdf(), Buffer.from('%PDF-1.4 and no more')];
  const path = letterPath(await practice.file(gpTransaction({ attachments })));
  const { text } = await new Visitor(service.url).signIn(staff(practice.ods), path);
  expect(text).toMatch(/File does not open Attachment 2 [^.]*\. Attachment 3 /);
});

it('finds a sent letter by any of its ids, however a UUID is written, and only for its sender', async () => {
  const [practice, sender] = [await service.practice(), service.sender('seeker')];
  const [identifier, messageId] = [randomUUID(), randomUUID().toUpperCase()];
  const message = sendDocument({ identifier, messageId });
  const { id, submissionId } = await practice.documentOf(practice.message(message, undefined, sender));
  const refused = (await practice.submit({}, {}, sender)).headers.get('x-submission-id');
  const found = async (query, caller = sender) =>
    (await caller.get(`/api/v1/submissions?${query}`)).body.items.map((item) => item.id);

  for (const written of [messageId, `urn:uuid:${identifier}`, identifier.toUpperCase(), id, submissionId]) {
    expect(await found(`identifier=${written}`)).toEqual([submissionId]);
    expect(await found(`identifier=${written}`, practice.sender)).toEqual([]);
  }
  expect(await found(`identifier=${refused}`)).toEqual([refused]);
  expect(await found('from=1900&to=9999&documentStatus=new&limit=1')).toEqual([submissionId]);
  expect(await found('to=2020&documentStatus=new')).toEqual([]);
});
