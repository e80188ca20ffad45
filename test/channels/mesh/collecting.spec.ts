import { randomUUID, X509Certificate } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { find, nhsNumber, pdf, sendDocument, tocMessage } from '../../support/builders';
import { corpusFile, describeCorpus } from '../../support/corpus';
import { eventually } from '../../support/eventually';
import { acknowledged, asXml, FakeMesh, readResponse, responsesTo } from '../../support/mesh';
import { deadLetterOf, nothingOwed, QUICK_JOBS, retry } from '../../support/outbox';
import { startProxy } from '../../support/proxy';
import { useService } from '../../support/service';

const { PRACTICE, HOSPITAL } = FakeMesh;
const SHARED = 'Y99900OT001';
const UNROUTED = '/api/v1/admin/mesh/unrouted';
const ODS = 'https://fhir.nhs.uk/Id/ods-organization-code';
let mesh, storage, practice, north, south;

const service = useService(async (usual) => {
  mesh = await FakeMesh.start({ mailboxes: [PRACTICE, HOSPITAL, SHARED].map((id) => ({ id })) });
  storage = await startProxy(usual.GPDOCS_S3_URL);
  const served = { [PRACTICE]: ['Y99901'], [SHARED]: ['y99902', 'Y99903', 'Y99904'] };
  return {
    ...QUICK_JOBS,
    GPDOCS_MESH_CONFIG: mesh.writeConfig(usual.GPDOCS_DATA_DIR, served, { pollSeconds: 0.05 }),
    GPDOCS_S3_URL: storage.url,
    GPDOCS_MAX_BODY_MB: '2',
    GPDOCS_CHECKS: 'recipient-mismatch=refuse',
  };
});
beforeAll(async () => {
  [practice, north, south] = await Promise.all(['Y99901', 'Y99902', 'Y99903'].map((ods) => service.practice({}, ods)));
});
afterAll(() => Promise.all([mesh.stop(), storage.stop()]));

const headerOf = (message) => find(message, 'MessageHeader');
const key = (message, name) => headerOf(message).extension[0].extension.find(({ url }) => url === name);
const codesOf = async (message, count) =>
  (await responsesTo(mesh, headerOf(message).id, count)).map(({ code }) => code);
const waiting = async (meshId) =>
  (await service.admin.get(UNROUTED)).body.items.find((one) => one.messageId === meshId);
/** Gives what is then left of it on the list. */
async function dismiss({ id, messageId }) {
  expect((await service.admin.post(`${UNROUTED}/${id}/dismiss`)).status).toBe(204);
  return waiting(messageId);
}
const metrics = async (client = service.client()) => (await client.get('/metrics')).bytes.toString();

/** Puts it in a mailbox, and waits until it has been collected. */
async function deliver(message, options = {}) {
  const meshId = mesh.put({ body: message.resourceType ? asXml(message) : message, ...options });
  await acknowledged(mesh, meshId);
  const [row] = await service.query('SELECT submission_id FROM mesh_message WHERE message_id = $1', [meshId]);
  return { meshId, submissionId: row.submission_id };
}

async function filed(message, options = {}, at = practice) {
  const { submissionId } = await deliver(message, options);
  return (await at.items()).find((document) => document.submissionId === submissionId);
}

/** For a message whose own id could not be read: MESH's id stands in, and an operator is shown it. */
async function codeOfUnread(body, options) {
  const { meshId, submissionId } = await deliver(body, options);
  const [{ code, diagnostics }] = await responsesTo(mesh, submissionId);
  expect([diagnostics, await waiting(meshId)]).toMatchObject([
    expect.stringContaining(meshId),
    { reason: 'unanswered' },
  ]);
  return code;
}

/** Puts messages in a mailbox, and does something with their ids before they can be collected. */
async function putAnd(messages, prepare) {
  const pause = mesh.pause('list', 'before', { mailbox: PRACTICE });
  await pause.reached;
  const ids = messages.map((message) => mesh.put({ body: asXml(message) }));
  await prepare(...ids);
  pause.release();
  for (const id of ids) await acknowledged(mesh, id);
  return ids;
}

function registeredAt(...codes) {
  const message = sendDocument();
  find(message, 'Patient').generalPractitioner = codes.map((value) => ({ identifier: { system: ODS, value } }));
  return message;
}

describe('a letter by MESH', () => {
  it('is filed, answered with 20013 and its flags, and with 30001 once accepted', async () => {
    const number = nhsNumber();
    const message = sendDocument({ nhsNumber: number, verified: false, senderReference: 'visit 7' });
    const document = await filed(message, { chunks: 3, gzip: true, subject: `Letter for Thistlewood ${number}` });
    expect(document).toMatchObject({ standard: 'send-document-v2', sender: { id: `mesh:${HOSPITAL}` } });
    expect(await codesOf(message, 1)).toEqual(['20013']);
    await Promise.all([practice.accept(document.id), practice.accept(document.id)]);
    await nothingOwed(service, document.submissionId);

    const responses = await responsesTo(mesh, headerOf(message).id, 2);
    const common = { from: PRACTICE, workflowId: 'GPCONNECT_SEND_DOCUMENT_ACK', contentType: 'application/xml' };
    expect(responses).toMatchObject([
      { ...common, code: '20013', result: 'ok', diagnostics: expect.stringContaining('[nhs-number-unverified]') },
      {
        ...common,
        code: '30001',
        header: { source: { endpoint: PRACTICE } },
        text: expect.stringContaining('visit 7'),
      },
    ]);
    expect(responses.map(({ text }) => text) + service.replica.output).not.toMatch(new RegExp(`Thistlewood|${number}`));
  });

  it.each([
    ['patient-unknown', '30002'],
    ['patient-left', '30003'],
    ['duplicate', '20008'],
    ['unreadable', '20009'],
    ['other', '20009'],
  ])('that is rejected as %s gets %s, without the note', async (reason, code) => {
    const message = sendDocument();
    await practice.reject((await filed(message)).id, { reason, note: 'Mrs Thistlewood' });
    const [first, second] = await responsesTo(mesh, headerOf(message).id, 2);
    expect([first.code, second.code, second.result]).toEqual(['20013', code, 'fatal-error']);
    expect(second.text).not.toContain('Thistlewood');
  });

  it.each([
    [true, true, ['20013', '30001']],
    [true, false, ['20013']],
    [false, true, ['30001']],
    [false, false, []],
  ])('of Transfer of Care with InfAck %s and BusAck %s gets %j', async (infrastructure, business, codes) => {
    const message = tocMessage();
    key(message, 'InfAckRequested').valueBoolean = infrastructure;
    key(message, 'BusAckRequested').valueBoolean = business;
    const document = await filed(message, { workflowId: 'TOC_FHIR_IP_DISCH' });
    await practice.accept(document.id);
    await nothingOwed(service, document.submissionId);
    expect(await responsesTo(mesh, headerOf(message).id, codes.length)).toMatchObject(
      codes.map((code) => ({ code, workflowId: 'TOC_FHIR_IP_DISCH_ACK' })),
    );
  });

  describeCorpus('from the published examples', () => {
    it.each([
      ['v1-consultation.xml', 'GPFED_CONSULT_REPORT', 'send-document-v1'],
      ['v2-generic.xml', 'GPCONNECT_SEND_DOCUMENT', 'send-document-v2'],
    ])('%s reaches the inbox, and gets 20013 and then 30001', async (file, workflowId, standard) => {
      const body = corpusFile(`send-document/messages/${file}`);
      const before = mesh.inbox(HOSPITAL).length;
      const document = await filed(body, { workflowId });
      expect(document.standard).toBe(standard);
      await practice.accept(document.id);
      await nothingOwed(service, document.submissionId);
      const sent = mesh.inbox(HOSPITAL).slice(before);
      const responses = await Promise.all(sent.map((message) => readResponse(message.body)));
      expect(responses.map(({ code }) => code)).toEqual(['20013', '30001']);
      expect(sent.map((message) => message.workflowId)).toEqual(Array(2).fill(`${workflowId}_ACK`));
      expect(body.toString()).toContain(responses[0].answers);
    });
  });
});

describe('refusals', () => {
  const value = (name, values) => (message) => {
    const extension = key(message, name);
    for (const member of Object.keys(extension)) if (member !== 'url') delete extension[member];
    Object.assign(extension, values);
  };
  const definition = (name) =>
    value('MessageDefinition', { valueReference: { reference: `https://fhir.nhs.uk/STU3/MessageDefinition/${name}` } });
  const attaching = (bytes, contentType) => (message) =>
    Object.assign(find(message, 'Binary'), { contentType, content: bytes.toString('base64') });
  const elsewhere = { identifier: { system: ODS, value: 'Y00000' } };

  it.each([
    ['10001', (message) => delete headerOf(message).extension],
    ['10002', value('InfAckRequested', { valueString: 'yes' })],
    ['10003', value('BusAckRequested', { valueString: 'yes' })],
    ['10004', definition('ITK-Other-MessageDefinition-1')],
    ['10005', definition('ITK-GPConnectSendDocument-MessageDefinition-9')],
    ['10007', value('SenderReference', { valueString: 'x'.repeat(256) })],
    ['10008', value('InfAckRequested', { valueBoolean: false })],
    ['10010', value('RecipientType', { valueCoding: { code: 'XX' } })],
    ['20002', (message) => (headerOf(message).receiver = elsewhere)],
    ['20004', attaching(Buffer.from('#!/bin/sh\necho hello\n'), 'application/x-sh')],
    ['20005', attaching(Buffer.from([0, 1, 2, 3, 4, 5]), 'application/x-unheard-of')],
    ['20006', (message) => (headerOf(message).event.code = 'ITK003D')],
    ['20009', (message) => delete find(message, 'Patient').identifier],
    ['20010', (message) => (find(message, 'Patient').generalPractitioner = [elsewhere])],
  ])('%s is the only response to its fault, and the bytes are kept', async (code, spoil) => {
    const message = sendDocument();
    spoil(message);
    const { submissionId } = await deliver(message);
    expect(await responsesTo(mesh, headerOf(message).id)).toMatchObject([
      { code, result: 'fatal-error', diagnostics: expect.any(String) },
    ]);
    const kept = 'SELECT status FROM submission JOIN stored_object ON owner_id = submission.id WHERE owner_id = $1';
    expect(await service.query(kept, [submissionId])).toEqual([{ status: 'refused' }]);
  });

  it('10009 answers what cannot be read, and 20015 what is too large', async () => {
    expect(await codeOfUnread('<Bundle')).toBe('10009');
    expect(await codeOfUnread(pdf('A bare letter'), { to: SHARED })).toBe('10009');
    expect(await codeOfUnread(Buffer.alloc(3_000_000, ' '), { gzip: true })).toBe('20015');
  });

  it("repeat the sender's local id only if it cannot name a patient", async () => {
    const told = async (localId) => (await responsesTo(mesh, (await deliver('<', { localId })).submissionId))[0].text;
    const localId = randomUUID();
    expect(await told(localId)).toContain(`(local id ${localId})`);
    expect(await told('Thistlewood')).not.toContain('Thistlewood');
  });

  it('come only after a second try at a spoilt download, whose bytes are then kept', async () => {
    const headers = { 'content-encoding': 'gzip', 'mex-from': HOSPITAL, 'mex-workflowid': 'GPCONNECT_SEND_DOCUMENT' };
    const spoil = (messageId, times) =>
      mesh.inject('download', { status: 200, headers, body: '?' }, { messageId, times });
    const message = sendDocument();
    const [, lasting] = await putAnd([message, sendDocument()], (once, always) => spoil(once, 1) && spoil(always, 2));
    expect(await codesOf(message, 1)).toEqual(['20013']);
    expect(await responsesTo(mesh, lasting)).toMatchObject([{ code: '10009' }]);
    expect(await waiting(lasting)).toMatchObject({ reason: 'unanswered', size: 1 });
  });

  it('20007 and 20008 answer a resend, 20009 changed content, and 20014 a replacement across patients', async () => {
    const letter = { identifier: randomUUID(), nhsNumber: nhsNumber(), attachments: [pdf('Once')] };
    const message = sendDocument(letter);
    await deliver(message);
    await codesOf(message, 1);
    const { length } = await practice.items();
    await deliver(message);
    expect(await codesOf(message, 2)).toEqual(['20013', '20007']);
    for (const [code, other] of [
      ['20008', sendDocument(letter)],
      ['20009', sendDocument({ ...letter, attachments: [pdf('Twice')] })],
      ['20014', sendDocument({ replaces: letter.identifier })],
    ]) {
      await deliver(other);
      expect(await codesOf(other, 1)).toEqual([code]);
    }
    expect(await practice.items()).toHaveLength(length);
  });

  it('that the sender will not hear of are shown to the operator', async () => {
    const message = tocMessage({ nhsNumber: null });
    key(message, 'InfAckRequested').valueBoolean = false;
    const { meshId } = await deliver(message, { workflowId: 'TOC_FHIR_IP_DISCH' });
    const item = await waiting(meshId);
    expect(item).toMatchObject({ reason: 'unanswered', held: false });
    expect((await service.admin.post(`${UNROUTED}/${item.id}/replay`)).status).toBe(409);
  });
});

describe('a mailbox that serves several practices', () => {
  it('gives a letter to the one that it names', async () => {
    expect(await filed(registeredAt('Y99903'), { to: SHARED }, south)).toBeDefined();
    const addressed = sendDocument();
    headerOf(addressed).receiver = { identifier: { system: ODS, value: 'Y99902' } };
    expect(await filed(addressed, { to: SHARED }, north)).toBeDefined();
  });

  it('holds whole a letter that names none, until it is assigned', async () => {
    const message = sendDocument();
    const { meshId, submissionId } = await deliver(message, { to: SHARED });
    const item = await waiting(meshId);
    expect(item).toMatchObject({ reason: 'unknown-practice', held: true, mailbox: SHARED, sender: `mesh:${HOSPITAL}` });
    expect(await metrics()).toMatch(/^gpdocs_mesh_unrouted_messages\S* [1-9]/m);
    const assign = (body, client = service.admin) => client.post(`${UNROUTED}/${item.id}/assign`, body);
    expect((await assign({ practice: 'Y99902' }, north.system)).status).toBe(403);
    expect((await assign({ practice: 'Y00000' })).status).toBe(404);
    expect((await assign({ practice: 'y99902' })).body).toEqual({ submissionId, status: 'stored' });

    const { id } = (await north.items()).find((document) => document.submissionId === submissionId);
    expect((await north.system.get(`${north.documents}/${id}/original`)).bytes.toString()).toBe(asXml(message));
    expect(await responsesTo(mesh, headerOf(message).id)).toMatchObject([{ code: '20013', from: SHARED }]);
    expect([await waiting(meshId), (await assign({ practice: 'Y99903' })).status]).toEqual([undefined, 404]);
  });

  it('assigns to a practice that is not its own only if the letter names it, or the operator confirms', async () => {
    const held = async (message) => waiting((await deliver(message, { to: SHARED })).meshId);
    const assign = ({ id }, more) => service.admin.post(`${UNROUTED}/${id}/assign`, { practice: 'y99901', ...more });
    const named = await held(registeredAt('y99901', '9999999999'));
    expect(named).toMatchObject({ namedPractices: ['Y99901'], mailboxPractices: ['Y99902', 'Y99903', 'Y99904'] });
    expect((await assign(named)).body.status).toBe('stored');

    const blind = await held(sendDocument());
    for (const [confirmed, status] of [
      [undefined, 409],
      [false, 409],
      ['false', 400],
      [true, 200],
    ]) {
      expect((await assign(blind, { confirmed })).status).toBe(status);
    }
  });

  it('replays a letter once its practice is registered', async () => {
    const { id } = await waiting((await deliver(registeredAt('Y99904'), { to: SHARED })).meshId);
    expect((await service.admin.post(`${UNROUTED}/${id}/replay`)).status).toBe(409);
    const late = await service.practice({}, 'Y99904');
    expect((await service.admin.post(`${UNROUTED}/${id}/replay`)).body.status).toBe('stored');
    expect(await late.items()).toHaveLength(1);
  });

  it('never chooses between two, and tells the sender if the operator gives up', async () => {
    const message = registeredAt('Y99902', 'Y99903');
    const item = await waiting((await deliver(message, { to: SHARED })).meshId);
    expect([item.senderWillBeTold, await dismiss(item)]).toEqual([true, undefined]);
    expect(await codesOf(message, 1)).toEqual(['20002']);
  });
});

describe('other traffic', () => {
  it.each(['GPCONNET_SEND_DOCUMENT', 'GPCONNECT_SEND_DOCUMENT_ACK'])('holds a letter on %s', async (workflowId) => {
    const message = sendDocument();
    const item = await waiting((await deliver(message, { workflowId })).meshId);
    expect(item).toMatchObject({ reason: 'unknown-workflow', workflowId });
    const assign = (more) => service.admin.post(`${UNROUTED}/${item.id}/assign`, { practice: 'Y99901', ...more });
    expect((await assign()).status).toBe(400);
    expect((await assign({ workflowId: 'GPCONNECT_SEND_DOCUMENT' })).body.status).toBe('stored');
    expect(await codesOf(message, 1)).toEqual(['20013']);
  });

  it('shows the operator that dismissing a letter on an unknown workflow tells nobody', async () => {
    const message = sendDocument();
    const item = await waiting((await deliver(message, { workflowId: 'OTHER' })).meshId);
    expect(item.senderWillBeTold).toBe(false);
    expect(await dismiss(item)).toMatchObject({ reason: 'unanswered', held: false });
    await nothingOwed(service, item.id);
    expect([await dismiss(item), await codesOf(message, 0)]).toEqual([undefined, []]);
  });

  it('records a response, and neither files nor answers it', async () => {
    const message = sendDocument();
    await deliver(message);
    const [{ body, workflowId }] = await responsesTo(mesh, headerOf(message).id);
    for (const options of [{ workflowId }, { workflowId, to: SHARED }, {}]) {
      const { meshId, submissionId } = await deliver(body, options);
      await nothingOwed(service, submissionId);
      const traces =
        'SELECT FROM mesh_sent WHERE submission_id = $1 UNION SELECT FROM document WHERE submission_id = $1';
      expect([await service.query(traces, [submissionId]), await waiting(meshId)]).toEqual([[], undefined]);
    }
  });

  it('makes a dead letter of a response that MESH reports as uncollected, and sends it again unchanged', async () => {
    const message = sendDocument();
    const { submissionId } = await deliver(message);
    const [lost] = await responsesTo(mesh, headerOf(message).id);
    await nothingOwed(service, submissionId);
    await acknowledged(mesh, mesh.expire(lost.id));
    const letter = await deadLetterOf(service, submissionId);
    expect(letter.reason).toContain('code 14');
    await retry(service, letter);
    expect(await responsesTo(mesh, headerOf(message).id)).toMatchObject([{ text: lost.text, localId: lost.localId }]);
  });

  it('shows the operator a report about a message of which we have no record', async () => {
    const report = mesh.expire(mesh.put({ body: 'Sent by another program', from: PRACTICE, to: HOSPITAL }));
    await acknowledged(mesh, report);
    expect(await waiting(report)).toMatchObject({ reason: 'report', held: false });
  });
});

describe('faults', () => {
  it('lets no bad message block another, and takes it once it can', async () => {
    const stuck = mesh.put({ body: asXml(sendDocument()) });
    const mend = mesh.inject('download', 500, { times: Infinity, messageId: stuck });
    expect(await filed(sendDocument())).toBeDefined();
    expect(mesh.message(stuck).status).toBe('accepted');
    mend();
    await acknowledged(mesh, stuck);
  });

  it('leaves a message in the mailbox, unanswered, while storage is down', async () => {
    const message = sendDocument();
    storage.refuse();
    const meshId = mesh.put({ body: asXml(message) });
    const left = ({ msg, messageId }) => msg === 'MESH message left for the next poll' && messageId === meshId;
    await eventually(() => expect(service.replica.logs.some(left)).toBe(true));
    expect([mesh.message(meshId).status, await codesOf(message, 0)]).toEqual(['accepted', []]);
    storage.recover();
    expect(await codesOf(message, 1)).toEqual(['20013']);
  });

  it('holds for the operator a message that meets an unexpected fault', async () => {
    await service.query('ALTER TABLE document ADD CONSTRAINT broken CHECK (false) NOT VALID');
    const item = await waiting((await deliver(sendDocument())).meshId);
    const message = registeredAt('Y99901');
    const other = await waiting((await deliver(message)).meshId);
    await service.query('ALTER TABLE document DROP CONSTRAINT broken');
    expect([other.namedPractices, await dismiss(other)]).toEqual([['Y99901'], undefined]);
    expect(await codesOf(message, 1)).toEqual(['20009']);
    expect(item.reason).toBe('failed');
    expect((await service.admin.post(`${UNROUTED}/${item.id}/replay`)).body.status).toBe('stored');
  });

  it('holds for the operator a message during which three replicas have died', async () => {
    const [twice, thrice, givenUp] = await putAnd([sendDocument(), sendDocument(), sendDocument()], (...ids) =>
      service.query('INSERT INTO mesh_filing VALUES ($1, $2, 2), ($1, $3, 3), ($1, $4, 3)', [PRACTICE, ...ids]),
    );
    expect(await dismiss(await waiting(givenUp))).toMatchObject({ reason: 'unanswered' });
    expect(await responsesTo(mesh, givenUp)).toMatchObject([{ code: '20009' }]);
    const item = await waiting(thrice);
    expect([await waiting(twice), item]).toMatchObject([undefined, { reason: 'interrupted', held: true }]);
    expect(await service.query('SELECT FROM mesh_filing')).toEqual([]);
    expect((await service.admin.post(`${UNROUTED}/${item.id}/replay`)).body.status).toBe('stored');
  });

  it('keeps 30001 behind a 20013 that MESH would not take', async () => {
    const message = sendDocument();
    await eventually(async () => expect(await service.query('SELECT FROM outbox_job')).toEqual([]));
    const mend = mesh.inject('send', 503, { times: Infinity });
    const document = await filed(message);
    const letter = await deadLetterOf(service, document.submissionId);
    mend();
    await practice.accept(document.id);
    expect(await metrics()).toMatch(/^gpdocs_dead_letters\S* 1$/m);
    expect(await metrics()).toMatch(/^gpdocs_outbox_jobs\S* 1$/m);
    expect(await metrics()).toMatch(/^gpdocs_breakers\{.*state="open"/m);
    await retry(service, letter);
    expect(await codesOf(message, 2)).toEqual(['20013', '30001']);
  });

  it('has one poller for a mailbox over two replicas, and both know when it last ran', async () => {
    const other = await service.addReplica();
    const held = mesh.pause('list', 'before', { mailbox: PRACTICE });
    await held.reached;
    const lists = (mailbox) =>
      mesh.calls.filter((call) => call.operation === 'list' && call.mailbox === mailbox).length;
    const [ours, shared] = [lists(PRACTICE), lists(SHARED)];
    await eventually(() => expect(lists(SHARED)).toBeGreaterThan(shared + 5));
    expect(lists(PRACTICE)).toBe(ours);
    held.release();
    const gauge = new RegExp(`^gpdocs_mesh_last_poll_timestamp_seconds\\{.*mailbox="${PRACTICE}".* [1-9]\\d{9}`, 'm');
    for (const replica of [service.replica, other])
      expect(await metrics(service.client(undefined, replica))).toMatch(gauge);
    expect(await other.stop()).toBe(0);
  });
});

describe('what senders and MESH do beside the usual', () => {
  it('answers a workflow in lower case on the usual one', async () => {
    const message = sendDocument();
    await deliver(message, { workflowId: 'gpconnect_send_document' });
    expect(await responsesTo(mesh, headerOf(message).id)).toMatchObject([
      { workflowId: 'GPCONNECT_SEND_DOCUMENT_ACK' },
    ]);
  });

  it('unzips a payload that has no flag', async () => {
    expect(await filed(gzipSync(asXml(sendDocument())))).toMatchObject({ flags: [] });
  });

  it.each([
    ['encrypted', Buffer.from([0xff, 0x00, 0x81, 0x9f]), { mex: { 'content-encrypted': 'Y' } }, /encrypted/],
    ['gzipped and cut short', gzipSync('<Bundle/>'.repeat(99)).subarray(0, 20), {}, /cut short/],
  ])('refuses a payload that is %s as that, and shows the operator', async (_how, body, options, cause) => {
    const { meshId, submissionId } = await deliver(body, options);
    expect((await responsesTo(mesh, submissionId))[0].text).toMatch(cause);
    expect(await waiting(meshId)).toMatchObject({ reason: 'unanswered' });
  });

  it('shows the operator a message that MESH itself cannot unzip', async () => {
    const cut = { status: 200, headers: { 'content-encoding': 'gzip' }, body: gzipSync('<Bundle/>').subarray(0, 15) };
    const [messageId] = await putAnd([sendDocument()], (id) => {
      for (const fault of [cut, 500, cut]) mesh.inject('download', fault, { messageId: id });
    });
    await acknowledged(mesh, messageId);
    expect(await waiting(messageId)).toMatchObject({ reason: 'unanswered' });
  });

  it('matches a report by its local id alone', async () => {
    const message = sendDocument();
    const { submissionId } = await deliver(message);
    const [{ localId }] = await responsesTo(mesh, headerOf(message).id);
    await eventually(async () =>
      expect(await service.query('SELECT FROM mesh_sent WHERE submission_id = $1', [submissionId])).toHaveLength(1),
    );
    const report = mesh.put({ body: '', localId, mex: { messagetype: 'REPORT', statuscode: '14' } });
    await acknowledged(mesh, report);
    expect(await waiting(report)).toBeUndefined();
    expect(await deadLetterOf(service, submissionId)).toBeDefined();
  });

  it('tells when our certificate expires', async () => {
    const expiry = Date.parse(new X509Certificate(mesh.tls.cert).validTo) / 1000;
    expect(await metrics()).toContain(`gpdocs_mesh_certificate_expiry_timestamp_seconds ${expiry}`);
  });
});

it("keeps a stopped sender's message, and tells the sender that it was refused", async () => {
  const register = (active) =>
    service.admin.put(`/api/v1/admin/senders/mesh:${HOSPITAL.toLowerCase()}`, { name: 'Hospital', active });
  await register(false);
  const message = sendDocument();
  const document = await filed(message).finally(() => register(true));
  expect(document).toBeUndefined();
  expect(await responsesTo(mesh, headerOf(message).id)).toMatchObject([
    { diagnostics: expect.stringContaining('stopped') },
  ]);
});
