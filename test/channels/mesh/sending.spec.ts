import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  documentReference,
  find,
  gpTransaction,
  mdm,
  nhsNumber,
  oru,
  pdf,
  r4Document,
  sendDocument,
  tocMessage,
} from '../../support/builders';
import { errorsOf } from '../../support/client';
import { CORPUS, describeCorpus } from '../../support/corpus';
import { eventually } from '../../support/eventually';
import { acknowledged, asXml, FakeMesh, responsesTo, responseXml, sentAbout } from '../../support/mesh';
import { scrape } from '../../support/metrics';
import { deadLetterOf, nothingOwed, QUICK_JOBS, retry } from '../../support/outbox';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';

const { HOSPITAL } = FakeMesh;
const [OURS, GP, OTHER] = ['X26OT001', 'Y99901GP001', 'Y99902GP001'];
const NAMED = { mesh: { from: OURS, to: GP } };
let mesh, practice, plain;

const service = useService(async (usual) => {
  const twins = ['A', 'B'].map((id) => ({ id, ods: 'Y99903' }));
  mesh = await FakeMesh.start({
    mailboxes: [{ id: OURS }, { id: HOSPITAL }, { id: GP }, { id: OTHER, ods: 'Y99902' }, ...twins],
  });
  const config = mesh.writeConfig(usual.GPDOCS_DATA_DIR, { [OURS]: ['Y99901'] }, { pollSeconds: 0.05 });
  return { ...QUICK_JOBS, GPDOCS_MESH_CONFIG: config };
});
beforeAll(async () => ([practice, plain] = await Promise.all([service.practice(NAMED, 'Y99901'), service.practice()])));
afterAll(() => mesh.stop());

const sent = ({ id }, count = 1) => sentAbout(mesh, OURS, id, count);
const register = (ods, body) => service.admin.put(`/api/v1/admin/practices/${ods}`, { name: 'Surgery', ...body });
const withdraw = ({ submissionId }) =>
  practice.sender.post(`/api/v1/submissions/${submissionId}/withdraw`, { note: 'Wrong patient' });
const hl7 = (message) => practice.sender.post('/hl7/Y99901', message, { 'content-type': 'x-application/hl7-v2+er7' });
const discard = ({ id }) => service.admin.post(`/api/v1/admin/dead-letters/${id}/discard`);
const filesOf = ({ body }) =>
  [...body.toString().matchAll(/<contentType value="(.*?)"\/><content value="(.*?)"/g)].map(([, type, data]) => [
    type,
    Buffer.from(data, 'base64'),
  ]);

function reaches(document, delivery, at = practice) {
  return eventually(async () => {
    const now = await at.read(document.id);
    expect(now.delivery).toMatchObject(delivery);
    return now;
  });
}

/** Files a letter, and waits until MESH has it. */
async function send(options = {}, at = practice) {
  const document = await at.file(gpTransaction(options));
  await reaches(document, { state: 'sent' }, at);
  const [message] = await sent(document);
  return { ...document, message };
}

/** Waits until the response has been collected. */
function answer({ message }, code, { from = GP, ...options } = {}) {
  const body = responseXml(message.messageId, code, options);
  return acknowledged(mesh, mesh.put({ body, from, to: OURS, workflowId: 'GPCONNECT_SEND_DOCUMENT_ACK' }));
}

const ago = (document, column, days) =>
  service.query(`UPDATE mesh_delivery SET ${column} = now() - $2 * interval '1 day' WHERE document_id = $1`, [
    document.id,
    days,
  ]);

/** Letters that between them lack, or have in an odd form, all that a letter may. */
async function variedLetters() {
  const bare = documentReference({ type: undefined });
  for (const name of ['type', 'date', 'description', 'context']) delete bare[name];
  const local = gpTransaction({ careSetting: { code: '310160007' }, status: 'preliminary', title: 'A <b>&amp; "B"' });
  find(local, 'DocumentReference').type = {
    coding: [{ system: 'https://hospital.example/types', code: 'L1', display: 'Clinic' }],
  };
  const lax = sendDocument({ date: '2026-03-02T10:15', forAction: false, event: '755491000000100', verified: false });
  return [
    await practice.documentOf(practice.sender.post('/fhir/Y99901/R4/DocumentReference', bare)),
    await practice.file(local),
    await practice.documentOf(practice.message(lax)),
    await practice.documentOf(practice.message(tocMessage({ kind: 'emergency' }), 'TOC_FHIR_EC_DISCH')),
    await practice.documentOf(practice.sender.post('/fhir/Y99901/R4/Bundle', r4Document())),
    await practice.documentOf(hl7(mdm({ more: ['TQ1|1||||||||S'] }))),
    await practice.documentOf(hl7(oru())),
  ];
}

describe('the message', () => {
  it('carries the letter, its files unchanged, and its flags in the narrative', async () => {
    const [number, letter, notes] = [nhsNumber(), pdf('Letter', 70_001), Buffer.from('Bloods to follow.')];
    const attachments = [letter, { bytes: notes, contentType: 'text/plain', title: 'Notes' }];
    const { message, id, submissionId } = await send({ nhsNumber: number, attachments, verified: false });
    expect(message).toMatchObject({
      to: GP,
      workflowId: 'GPCONNECT_SEND_DOCUMENT',
      contentType: 'application/xml',
      localId: message.messageId,
      subject: `Discharge summary for Marian Thistlewood, NHS Number: ${number}, seen at Wrenfield General Hospital, X99, Version: 1`,
      header: { source: { endpoint: OURS } },
      composition: {
        identifier: { value: id },
        status: 'final',
        text: { div: expect.stringContaining('nhs-number-unverified') },
      },
    });
    expect(filesOf(message)).toEqual([
      ['application/pdf', letter],
      [expect.stringMatching(/^text\/plain/), notes],
    ]);
    expect(find(message.payload, 'Organization').telecom).toEqual([
      { system: 'phone', value: expect.stringMatching(/\d{3}/) },
    ]);
    const { documents } = (await practice.sender.get(`/api/v1/submissions/${submissionId}`)).body;
    expect(documents[0].delivery).toEqual({ state: 'sent', code: null, at: expect.any(String) });
    expect((await plain.file(gpTransaction())).delivery).toBeNull();
  });

  it('says what is absent, and is filed by gpdocs with no new flag, whatever the letter came in', async () => {
    const documents = await variedLetters();
    for (const document of documents) {
      const [{ body }] = await sent(document);
      const copy = await plain.documentOf(plain.message(body));
      expect(flagsOf(document)).toEqual(expect.arrayContaining(flagsOf(copy)));
      expect(flagsOf(copy)).not.toContain('fhir-invalid');
      const { title, patient, author, forAction, urgent, careSetting, sender } = document;
      expect(copy).toMatchObject({ title, patient, author, forAction, urgent, careSetting, sender });
      if (document.type) expect(copy).toMatchObject({ type: document.type, queue: document.queue });
      expect(copy.attachments.map(({ sha256 }) => sha256)).toEqual(document.attachments.map(({ sha256 }) => sha256));
    }
    const [urgent] = await sent(documents.find(({ urgent }) => urgent));
    expect(urgent.composition.text.div).toContain('URGENT');
    const [{ payload, composition }] = await sent(documents[0]);
    const absent = {
      extension: [{ url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' }],
    };
    expect(find(payload, 'Organization')).toMatchObject({ _name: absent, telecom: [{ _value: absent }] });
    expect(composition).toMatchObject({ _date: absent, type: { coding: [{ display: 'Unknown' }] } });
  });

  describeCorpus("NHS's own files", () => {
    it('find no fault in it', async () => {
      const first = await send({ identifier: randomUUID() });
      await withdraw(first);
      const messages = [...(await sent(first, 2))];
      for (const document of await variedLetters()) messages.push(...(await sent(document)));
      const files = messages.map(({ id, body }) => {
        const file = join(service.env.GPDOCS_DATA_DIR, `${id}.xml`);
        writeFileSync(file, body);
        return file;
      });
      const result = await service.cli([
        'validate',
        ...files,
        '--fhir',
        'STU3',
        '--load',
        join(CORPUS, 'send-document/profiles'),
      ]);
      expect([result.code, result.stdout]).toEqual([0, expect.not.stringMatching(/profile .* not loaded/)]);
    });
  });
});

describe('setting up', () => {
  it.each([
    [{ mesh: { from: OURS, to: OURS.toLowerCase() } }, /come straight back/],
    [{ mesh: { from: GP, to: 'patient' } }, /one of the mailboxes/],
    [{ mesh: { from: OURS, to: 'two words' } }, /patient, lookup or a mailbox id/],
    [{ mesh: { from: OURS } }, /patient, lookup or a mailbox id/],
    [{ ...NAMED, forward: { url: 'http://127.0.0.1/fhir' } }, /not by both/],
  ])('refuses %j', async (body, words) => {
    const reply = await register('Y99901', body);
    expect([reply.status, errorsOf(reply)[0].text]).toEqual([400, expect.stringMatching(words)]);
    expect((await service.admin.get('/api/v1/admin/practices/Y99901')).body).toMatchObject(NAMED);
  });

  it('refuses at the door a letter that cannot go, and takes the same letter for another practice', async () => {
    const without = (name) => {
      const letter = sendDocument();
      const patient = find(letter, 'Patient');
      if (name === 'family') patient.name = [{ use: 'official', given: ['Marian'] }];
      else delete patient[name];
      return (at) => at.message(letter);
    };
    const letters = [
      [/restricted/, (at) => at.submit(gpTransaction({ confidentiality: 'R' }))],
      [/NHS number/, (at) => at.message(sendDocument({ nhsNumber: '9999999990' }))],
      [/birth date/, without('birthDate')],
      [/family name/, without('family')],
    ];
    for (const [words, submit] of letters) {
      const reply = await submit(practice);
      expect([reply.status >= 400, reply.bytes.toString(), (await submit(plain)).status < 300]).toEqual([
        true,
        expect.stringMatching(words),
        true,
      ]);
      expect(reply.bytes.toString()).toContain('undeliverable');
    }
  });

  it('refuses a restricted letter in HL7 v2, and one that would be over 100 MB as a message', async () => {
    expect((await hl7(mdm({ txa: { 18: 'R' } }))).bytes.toString()).toMatch(/MSA\|A[ER].*it is restricted/s);
    const large = { bytes: Buffer.alloc(75e6, 'a'), contentType: 'text/plain' };
    const reply = await practice.message(sendDocument({ attachments: [large] }));
    expect(reply.bytes.toString()).toMatch(/20015.*over 100 MB/s);
  });

  it("refuses a letter whose details do not fit the practice's list", async () => {
    const [listed, number] = [await service.practice(NAMED), nhsNumber()];
    const list = `NHS number,Surname,Forename,Date of birth\n${number},Other,Zed,1990-01-01\n`;
    await listed.system.put(`/api/v1/gp-practice/${listed.ods}/patients`, list, { 'content-type': 'text/csv' });
    expect(errorsOf(await listed.submit(gpTransaction({ nhsNumber: number })))).toMatchObject([
      { check: 'undeliverable' },
    ]);
  });

  it('never sends on a message of its own, even when another gpdocs has rewritten it', async () => {
    const { message } = await send();
    const rewritten = message.body
      .toString()
      .replaceAll(new RegExp(`(?<!gpdocs )${message.messageId}`, 'g'), randomUUID());
    for (const body of [message.body, rewritten]) {
      expect((await practice.message(body)).bytes.toString()).toContain('would make a loop');
    }
  });
});

describe('addressing', () => {
  it('by patient logs no detail, takes an answer from any mailbox, and fails on a report', async () => {
    const [at, number] = [await service.practice({ mesh: { from: OURS, to: 'Patient' } }), nhsNumber()];
    mesh.register(number, OTHER);
    const letter = await send({ nhsNumber: number, family: 'Łęcka' }, at);
    expect(letter.message).toMatchObject({ to: OTHER, address: `GPPROVIDER_${number}_19580423_Lecka` });
    expect(find(letter.message.payload, 'Patient').name[0].family).toBe('Łęcka');
    await answer(letter, '20013', { from: OTHER });
    expect((await at.read(letter.id)).history).toContainEqual(
      expect.objectContaining({ event: 'delivered', note: expect.stringContaining('another organisation') }),
    );

    const unknown = await at.file(gpTransaction());
    await reaches(
      unknown,
      { state: 'failed', code: 'EPL-153', message: expect.stringContaining('cannot find the NHS number') },
      at,
    );
    await deadLetterOf(service, unknown.submissionId);
    expect(service.replica.output).not.toMatch(new RegExp(`${number}|Lecka|Thistlewood|GPPROVIDER`));
    expect(errorsOf(await at.submit(gpTransaction({ birthDate: '1958' })))).toMatchObject([{ check: 'undeliverable' }]);
  });

  it('by lookup never picks one of several, and one failing practice holds up no other', async () => {
    const lookup = { mesh: { from: OURS, to: 'lookup' } };
    const [one, several, none] = await Promise.all(
      ['Y99902', 'Y99903', 'Y99904'].map((ods) => service.practice(lookup, ods)),
    );
    const [first, second] = [await several.file(gpTransaction()), await none.file(gpTransaction())];
    expect((await send({}, one)).message.to).toBe(OTHER);
    await reaches(first, { state: 'failed', code: 'EPL-150' }, several);
    await reaches(second, { state: 'failed', code: 'EPL-151' }, none);
  });

  it('goes on for others while every send for one practice hangs', async () => {
    const stuck = await service.practice(NAMED);
    const pauses = Array.from({ length: 4 }, () => mesh.pause('send'));
    const waiting = await Promise.all(Array.from({ length: 8 }, () => stuck.file(gpTransaction())));
    await Promise.all(pauses.map(({ reached }) => reached));
    await send();
    for (const pause of pauses) pause.release();
    for (const document of waiting) await reaches(document, { state: 'sent' }, stuck);
  });

  it('fails with the code of a refusal, and goes once the set-up is mended', async () => {
    const at = await service.practice({ mesh: { from: OURS, to: 'NOBODY' } });
    const document = await at.file(gpTransaction());
    await reaches(document, { state: 'failed', code: '12' }, at);
    const dead = await deadLetterOf(service, document.submissionId);
    expect(dead.reason).toBe('MESH does not know the mailbox that it was addressed to (code 12).');
    await register(at.ods, NAMED);
    await retry(service, dead);
    await reaches(document, { state: 'sent', code: null }, at);
  });
});

describe('what comes back', () => {
  it.each([
    [['20013'], 'collected', 'delivered', '20013'],
    [['20013', '20013', '30001'], 'accepted', 'delivered', '30001'],
    [['30004', '20013'], 'accepted', 'delivered', '30004'],
    [['30002', '20013', '30001'], 'rejected', 'delivered', '30002'],
    [['20005', '30003'], 'rejected', 'delivered', '30003'],
    [['20007'], 'new', 'failed', '20007'],
    [['20013', '20009'], 'collected', 'failed', '20009'],
    [['20009', '20013', '20009'], 'new', 'failed', '20009'],
    [['30014'], 'new', 'failed', '30014'],
    [['none'], 'new', 'failed', 'uncoded'],
  ])('%j leaves it %s and %s', async (codes, status, state, code) => {
    const letter = await send();
    for (const each of codes) await answer(letter, each);
    expect(await practice.read(letter.id)).toMatchObject({ status, delivery: { state, code } });
    const jobs = await service.query('SELECT state FROM outbox_job WHERE submission_id = $1', [letter.submissionId]);
    expect(jobs).toEqual(state === 'failed' ? [{ state: 'dead' }] : []);
  });

  it('counts for nothing from another mailbox, or about a message that we did not send', async () => {
    const letter = await send();
    await answer(letter, '30001', { from: OTHER });
    await answer({ message: { messageId: letter.id } }, '30001');
    expect(await practice.read(letter.id)).toMatchObject({ status: 'new', delivery: { state: 'sent' } });
  });

  it('reaches a sender that came by MESH as ITK3', async () => {
    const original = sendDocument({ title: randomUUID() });
    await acknowledged(mesh, mesh.put({ body: asXml(original), to: OURS }));
    const document = (await practice.items()).find(({ title }) => title === find(original, 'Composition').title);
    await answer({ message: (await sent(document))[0] }, '30003');
    const responses = await responsesTo(mesh, find(original, 'MessageHeader').id, 2);
    expect(responses.map(({ code }) => code)).toEqual(['20013', '30003']);
  });

  it('stands when it comes before the reply to the send', async () => {
    const pause = mesh.pause('send', 'after');
    const document = await practice.file(gpTransaction());
    await pause.reached;
    await answer({ message: (await sent(document))[0] }, '20015');
    pause.release();
    await eventually(async () =>
      expect(
        await service.query('SELECT state FROM outbox_job WHERE submission_id = $1', [document.submissionId]),
      ).toEqual([{ state: 'dead' }]),
    );
    await reaches(document, { state: 'failed', code: '20015' });
  });

  it('is a receipt if it says that a retry, in the same bytes, is a repeat', async () => {
    mesh.inject('send', 'lost-reply');
    const document = await practice.file(gpTransaction());
    const [first, second] = await sent(document, 2);
    expect([second.body.equals(first.body), second.localId]).toEqual([true, first.localId]);
    await answer({ message: second }, '20007');
    // MESH's id for the first copy was never learnt.
    await acknowledged(mesh, mesh.expire(first.id));
    expect(await practice.read(document.id)).toMatchObject({
      status: 'collected',
      delivery: { state: 'delivered', code: '20007' },
    });
  });

  it('shows a refusal to the sender and the operator, who can send the same message again', async () => {
    const [letter, id] = [await send(), randomUUID()];
    await answer(letter, '20005', { id, diagnostics: 'No PDFs for Thistlewood' });
    const dead = await deadLetterOf(service, letter.submissionId);
    expect(dead.reason).toBe(
      "The practice's system has not taken it: it does not support an attachment's type (code 20005).",
    );
    const [{ delivery, history }] = (await practice.sender.get(`/api/v1/submissions/${letter.submissionId}`)).body
      .documents;
    expect([delivery.message, history.at(-1).note]).toEqual([dead.reason, expect.stringContaining('No PDFs')]);
    expect((await scrape(service)).value('gpdocs_mesh_deliveries', { state: 'failed' })).toBeGreaterThan(0);

    await retry(service, dead);
    expect((await sent(letter, 2))[1].body).toEqual(letter.message.body);
    await nothingOwed(service, letter.submissionId);
    await answer(letter, '20005', { id });
    await acknowledged(mesh, mesh.expire(letter.message.id));
    await reaches(letter, { state: 'sent' });
    await answer(letter, '20013');
    await reaches(letter, { state: 'delivered' });
  });

  it('is put in doubt if it calls a repeat what it has refused', async () => {
    const letter = await send();
    await answer(letter, '20009');
    await retry(service, await deadLetterOf(service, letter.submissionId));
    await reaches(letter, { state: 'sent' });
    await answer(letter, '20007');
    const { history } = await reaches(letter, { state: 'delivered' });
    expect(history.find(({ event }) => event === 'delivered').note).toContain('refused it before (code 20009)');
  });

  it('may be a report that gives only the local id', async () => {
    const letter = await send();
    const mex = { messagetype: 'REPORT', statuscode: '14' };
    await acknowledged(mesh, mesh.put({ body: '', to: OURS, localId: letter.message.localId, mex }));
    await reaches(letter, { state: 'failed', code: '14' });
  });

  it('is overdue after a working day, fails after five days, and still counts when it comes late', async () => {
    const letter = await send();
    await ago(letter, 'queued_at', 3.1);
    await reaches(letter, { state: 'sent', message: expect.stringContaining('not yet said') });
    expect((await scrape(service)).value('gpdocs_mesh_deliveries', { state: 'overdue' })).toBe(1);
    await ago(letter, 'changed_at', 5.01);
    expect((await reaches(letter, { state: 'failed', code: 'silence' })).status).toBe('new');
    await deadLetterOf(service, letter.submissionId);
    await answer(letter, '20013');
    await nothingOwed(service, letter.submissionId);
    expect((await practice.read(letter.id)).delivery).toEqual({
      state: 'delivered',
      code: '20013',
      at: expect.any(String),
    });
  });
});

describe('the versions of a letter', () => {
  const versions = () => {
    const [identifier, number] = [randomUUID(), nhsNumber()];
    return [
      { identifier, nhsNumber: number },
      { replaces: identifier, nhsNumber: number },
    ];
  };

  it('wait behind one that could not be sent, and then go in order', async () => {
    const [original, replacement] = versions();
    const end = mesh.inject('send', 503, { times: Infinity });
    const first = await practice.file(gpTransaction(original));
    const second = await practice.file(gpTransaction(replacement));
    await withdraw(second);
    await reaches(first, { state: 'failed', code: 'unsent' });
    end();
    await retry(service, await deadLetterOf(service, first.submissionId));
    const [, withdrawal] = await sent(second, 2);
    expect(
      mesh
        .sentBy(OURS)
        .slice(-3)
        .map(({ subject }) => subject.at(-1)),
    ).toEqual(['1', '2', '3']);
    expect((await sent(first, 2))[1].composition.relatesTo).toMatchObject([
      { code: 'replaces', targetIdentifier: { value: first.id } },
    ]);
    expect(withdrawal.composition).toMatchObject({
      status: 'entered-in-error',
      relatesTo: [{ targetIdentifier: { value: second.id } }],
    });
    expect(filesOf(withdrawal).map(([type, bytes]) => [type, bytes.toString()])).toEqual([
      ['text/plain', expect.stringContaining('Wrong patient')],
    ]);
  });

  it('never include one that came after its replacement', async () => {
    const [original, replacement] = versions();
    await send(replacement);
    const late = await practice.file(gpTransaction(original));
    await nothingOwed(service, late.submissionId);
    expect([late.status, late.delivery, await sent(late, 0)]).toEqual(['superseded', null, []]);
  });

  it('are not sent again once a later one has arrived', async () => {
    const [original, replacement] = versions();
    const [first, second] = [await send(original), await send(replacement)];
    await answer(second, '20013');
    await acknowledged(mesh, mesh.expire(first.message.id));
    await retry(service, await deadLetterOf(service, first.submissionId));
    await nothingOwed(service, first.submissionId);
    expect(mesh.sentBy(OURS).at(-1).id).toBe(second.message.id);
  });

  it('go as a first letter when the one before was refused and given up', async () => {
    const [original, replacement] = versions();
    const first = await send(original);
    await answer(first, '20009');
    const second = await practice.file(gpTransaction(replacement));
    expect(second.delivery.state).toBe('queued');
    await discard(await deadLetterOf(service, first.submissionId));
    const [{ composition }] = await sent(second);
    expect([composition.relatesTo, composition.text.div]).toEqual([
      undefined,
      expect.stringContaining('replaces an earlier letter'),
    ]);
  });

  it('end with a withdrawal when the replacement is given up', async () => {
    const [original, replacement] = versions();
    const [first, second] = [await send(original), await send(replacement)];
    await answer(second, '20015');
    await discard(await deadLetterOf(service, second.submissionId));
    expect((await sent(first, 3))[2].composition).toMatchObject({
      status: 'entered-in-error',
      text: { div: expect.stringContaining('has been replaced') },
    });
  });
});

it('files, but does not send, what cannot go when the check only flags', async () => {
  await service.restart({ GPDOCS_CHECKS: 'undeliverable=flag' });
  const document = await practice.file(gpTransaction({ confidentiality: 'R' }));
  expect(flagsOf(document)).toEqual(['restricted', 'undeliverable']);
  await reaches(document, { state: 'failed', code: 'undeliverable' });
  await withdraw(document);
  await discard(await deadLetterOf(service, document.submissionId));
  await nothingOwed(service, document.submissionId);
  await sent(document, 0);
});
