import { randomUUID } from 'node:crypto';
import {
  CARE_SETTINGS,
  find,
  findAll,
  gpTransaction,
  image,
  pdf,
  r4Document,
  sendDocument,
  TYPES,
} from '../../support/builders';
import { errorsOf } from '../../support/client';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { VERSIONS } from '../../support/ways-in';

const V1 = 'GPFED_CONSULT_REPORT';
const ODS = 'https://fhir.nhs.uk/Id/ods-organization-code';
const service = useService();

let practice;
beforeEach(async () => (practice = await service.practice()));

const changed = (bundle, change) => (change(bundle), bundle);
const otherNumber = { system: 'https://fhir.nhs.uk/Id/nhs-number', value: '9990000018' };
const report = (bytes, more = {}) => ({
  resourceType: 'DiagnosticReport',
  status: 'final',
  code: { text: 'Scan' },
  presentedForm: [{ contentType: 'application/pdf', data: bytes.toString('base64'), ...more }],
});

/** Adds an entry to the innermost Bundle, and gives its fullUrl. */
function addEntry(bundle, resource) {
  const { entry, type } = findAll(bundle, 'Bundle').at(-1);
  const fullUrl = `urn:uuid:${randomUUID()}`;
  const request = type === 'transaction' ? { method: 'POST', url: resource.resourceType } : undefined;
  entry.push({ fullUrl, resource, request });
  return fullUrl;
}

const outcomeOf = (reply) => find(reply.body, 'OperationOutcome');

describe('the main job', () => {
  it('files an R4 letter, and the practice collects it', async () => {
    const letter = pdf('Discharge summary');
    const options = {
      nhsNumber: '9999999999',
      careSetting: CARE_SETTINGS.cardiology,
      event: { code: '32485007', display: 'Admission' },
    };
    const ids = { 'x-request-id': 'request-1', 'x-correlation-id': 'correlation-1' };
    const path = practice.documents.toLowerCase();
    const reply = await practice.sender.post(path, gpTransaction({ ...options, attachments: [letter] }), ids);
    const document = await practice.documentOf(reply);

    expect(reply.status).toBe(201);
    expect(Object.fromEntries(reply.headers)).toMatchObject({
      ...ids,
      location: `${service.url}${practice.documents}/${document.id}`,
    });
    expect(reply.body.issue).toMatchObject([{ severity: 'information', code: 'informational' }]);
    expect(document).toMatchObject({
      practice: practice.ods,
      status: 'new',
      standard: 'r4',
      title: 'Discharge summary',
      queue: 'discharge',
      forAction: true,
      type: TYPES.discharge,
      careSetting: CARE_SETTINGS.cardiology,
      events: [{ code: '32485007', display: 'Admission', start: '2026-03-02T10:15:00+00:00', end: null }],
      patient: { nhsNumber: '9999999999', family: 'Thistlewood', given: ['Marian'], birthDate: '1958-04-23' },
      sender: { id: 'hospital', ods: 'X99', name: 'Wrenfield General Hospital' },
      author: 'Dr Bea Okonedo',
      attachments: [{ contentType: 'application/pdf', size: letter.length }],
      flags: [],
      replaces: null,
      replacedBy: null,
      rejection: null,
    });
    expect(await practice.attachment(document)).toEqual(letter);
  });

  it('answers Send Document with 20013, and puts the first PDF first', async () => {
    const [note, letter] = [{ bytes: Buffer.from('A note'), contentType: 'text/plain' }, pdf('Letter')];
    const message = sendDocument({ forAction: false, senderReference: 'visit-1', attachments: [note, letter] });
    const reply = await practice.message(message);
    const header = find(reply.body, 'MessageHeader');

    expect(reply.status).toBe(200);
    expect(header).toMatchObject({
      event: { code: 'ITK008M' },
      response: { identifier: find(message, 'MessageHeader').id, code: 'ok' },
    });
    expect(header.extension[0].extension).toContainEqual({ url: 'SenderReference', valueString: 'visit-1' });
    expect(outcomeOf(reply).issue).toMatchObject([
      { severity: 'information', details: { coding: [{ code: '20013' }] } },
    ]);
    expect(await practice.documentOf(reply)).toMatchObject({
      standard: 'send-document-v2',
      forAction: false,
      sender: { ods: 'X99', name: 'Wrenfield General Hospital' },
      attachments: [{ contentType: 'application/pdf' }, { contentType: 'text/plain' }],
      flags: [],
    });
  });

  it('lists every fault at once, each with a sentence, a place and a code', async () => {
    const bundle = gpTransaction({ nhsNumber: '9999999998' });
    Object.assign(find(bundle, 'Patient'), { gender: 'f', birthDate: '23/04/1958', nickname: 'M' });
    delete find(bundle, 'Encounter').status;
    bundle.meta = { profile: ['https://hospital.example/profile'] };
    const reply = await practice.submit(bundle);

    expect(reply.status).toBe(400);
    const errors = errorsOf(reply);
    for (const place of [
      'identifier\\[0\\].value',
      'gender',
      'birthDate',
      'entry\\[2\\].resource(.nickname)?',
      'entry\\[3\\].resource(.status)?',
    ]) {
      expect(errors).toContainEqual(expect.objectContaining({ expression: expect.stringMatching(`${place}$`) }));
    }
    expect(errors.filter(({ text, code }) => !text || !code)).toEqual([]);
    expect(reply.body.issue.at(-1)).toMatchObject({
      severity: 'warning',
      details: { coding: [{ code: 'INVALID_RESOURCE' }] },
    });
  });

  it.each(['DocumentReference', 'Binary', 'Patient', 'Encounter', 'Practitioner', 'Organization'])(
    'needs a %s',
    async (type) => {
      const bundle = gpTransaction();
      const reply = await practice.submit({
        ...bundle,
        entry: bundle.entry.filter((one) => one.resource.resourceType !== type),
      });
      expect(reply.status).toBe(400);
      expect(errorsOf(reply).map(({ text }) => text)).toContain(`Missing mandatory FHIR resource: ${type}`);
    },
  );

  it("refuses in the sentences that this route's senders know", async () => {
    const sentence = async (reply) => errorsOf(await reply)[0].text;
    expect(await sentence(practice.sender.post('/api/v1/gp-practice/GP0/documents', '{'))).toBe(
      'Invalid GP practice ID: GP0',
    );
    expect(await sentence(practice.submit('{'))).toMatch(/^Invalid FHIR Bundle JSON: /);
    expect(await sentence(practice.submit({ resourceType: 'Bundle', type: 'transaction' }))).toBe(
      'Invalid or missing FHIR Bundle structure.',
    );
  });

  it('refuses a deletion, which it would otherwise seem to have made', async () => {
    const bundle = gpTransaction();
    bundle.entry.push({ request: { method: 'DELETE', url: 'DocumentReference/1' } });
    expect(errorsOf(await practice.submit(bundle))).toMatchObject([{ expression: 'Bundle.entry[6].request.method' }]);
  });

  it('warns of a file that no DocumentReference delivers', async () => {
    const reply = await practice.submit(changed(gpTransaction(), (bundle) => addEntry(bundle, report(pdf('Scan')))));
    expect(reply.body.issue[1]).toMatchObject({ details: { text: expect.stringMatching(/not delivered/) } });
  });

  it('reads a patient given by number from the Patient with that number, and the sender from the Encounter', async () => {
    const bundle = gpTransaction({ nhsNumber: '9999999999' });
    const subject = { identifier: { ...otherNumber, value: '9999999999' } };
    Object.assign(find(bundle, 'DocumentReference'), {
      subject,
      custodian: undefined,
      context: { encounter: [{ reference: bundle.entry[3].fullUrl }] },
    });
    delete find(bundle, 'Encounter').subject;
    expect(await practice.file(bundle)).toMatchObject({
      patient: { family: 'Thistlewood' },
      sender: { ods: 'X99' },
      flags: [],
    });

    find(bundle, 'Patient').identifier.push(otherNumber);
    expect(errorsOf(await practice.submit(bundle))[0].text).toMatch(/doubt over which patient/);
  });

  it('refuses what is no transaction', async () => {
    for (const body of [{ ...gpTransaction(), type: 'batch' }, { resourceType: 'Patient' }]) {
      expect(errorsOf(await practice.submit(body))[0].text).toMatch(/type transaction/);
    }
  });

  it('gives 404 for an unknown or closed practice, whatever the body, and still lets a closed one collect', async () => {
    const document = await practice.file(gpTransaction());
    await service.practice({ active: false }, practice.ods);
    expect((await practice.submit(gpTransaction())).status).toBe(404);
    expect((await practice.sender.post('/api/v1/gp-practice/Y8%25/documents', '{')).status).toBe(404);
    expect((await practice.sender.post('/api/v1/gp-practice/%00/documents', '{')).status).toBe(404);
    expect((await practice.accept(document.id)).status).toBe(200);
  });
});

describe('classification', () => {
  it.each([
    ['371531000', undefined, 'consultation'],
    ['149701000000109', undefined, 'consultation'],
    ['325871000000103', undefined, 'consultation'],
    ['149951000000107', undefined, 'consultation'],
    ['373942005', '394576009', 'emergency'],
    ['373942005', '310000008', 'emergency'],
    ['373942005', '789718008', 'discharge'],
    ['823681000000100', '394576009', 'outpatient'],
    ['823691000000103', undefined, 'outpatient'],
    ['734163000', undefined, 'care-plan'],
    ['1054161000000101', undefined, 'results'],
    ['721912009', undefined, 'general'],
  ])('sends %s in the setting %s to %s', async (type, careSetting, queue) => {
    for (const way of VERSIONS) {
      expect((await practice.documentOf(way.send(practice, way.build({ type, careSetting })))).queue).toBe(queue);
    }
  });

  it('takes anything on the v1 workflow for a consultation', async () => {
    const document = await practice.documentOf(practice.message(sendDocument({ type: TYPES.discharge }), `${V1}_V2`));
    expect(document).toMatchObject({ standard: 'send-document-v1', type: TYPES.consultation, queue: 'consultation' });
  });

  it("tries a practice's own routes first", async () => {
    const routes = [
      { type: '373942005', careSetting: '789718008', queue: 'heart' },
      { careSetting: '394576009', queue: 'urgent' },
    ];
    const own = await service.practice({ routes });
    const queueOf = async (options) => (await own.file(gpTransaction(options))).queue;
    expect(await queueOf({ careSetting: '789718008' })).toBe('heart');
    expect(await queueOf({ type: '734163000', careSetting: '394576009' })).toBe('urgent');
    expect(await queueOf({})).toBe('discharge');
  });
});

const elsewhere = (bundle) =>
  (find(bundle, 'Patient').generalPractitioner = [{ identifier: { system: ODS, value: 'Y11111' } }]);

// The check, what provokes it, and what it does on R4 and on Send Document v2.
const CHECKS = [
  ['fhir-invalid', {}, (bundle) => (find(bundle, 'Patient').gender = 'f'), 'refuse', 'flag'],
  ['nhs-number-missing', { nhsNumber: null }, undefined, 'refuse', 'refuse'],
  ['nhs-number-invalid', { nhsNumber: '9999999998' }, undefined, 'refuse', 'flag'],
  ['nhs-number-unverified', { verified: false }, undefined, 'flag', 'flag'],
  ['content-mismatch', { attachments: [Buffer.from('Not a PDF')] }, undefined, 'flag', 'flag'],
  ['recipient-mismatch', {}, elsewhere, 'flag', 'flag'],
  ['not-final', { status: 'preliminary' }, undefined, 'flag', 'flag'],
  ['restricted', { confidentiality: 'R' }, undefined, 'flag', 'refuse'],
  ['replaces-unknown', { replaces: 'never-sent' }, undefined, 'flag', 'flag'],
  ['possible-duplicate', { nhsNumber: '9999999999', attachments: [pdf('Twice')] }, undefined, 'flag', 'flag'],
] as const;

async function expectAction(inbox, way, [check, options, change = () => undefined], action) {
  if (check === 'possible-duplicate') await inbox.documentOf(way.send(inbox, way.build(options)));
  const before = await inbox.items();
  const reply = await way.send(inbox, changed(way.build(options), change));
  if (action === 'refuse') {
    expect(reply.status).toBe(check === 'fhir-invalid' ? 400 : way.brokenRule);
    expect(errorsOf(reply).map((error) => error.check)).toEqual([check]);
    expect(await inbox.items()).toEqual(before);
  } else {
    expect(flagsOf(await inbox.documentOf(reply))).toEqual([check]);
    expect(JSON.stringify(outcomeOf(reply))).toContain(check);
  }
}

describe.each(VERSIONS)('the checks on $version', (way) => {
  it.each(CHECKS)('%s', (...row) => expectAction(practice, way, row, way.version === 'R4' ? row[3] : row[4]));

  it.each([
    [
      'an executable declared as a PDF',
      Buffer.from('\x7fELF\x02\x01\x01'.padEnd(64, '\0'), 'latin1'),
      'application/pdf',
      '20004',
    ],
    ['a type that is not on the list', Buffer.from('a,b'), 'video/mp4', '20005'],
  ])('refuses %s', async (_, bytes, contentType, code) => {
    const reply = await way.send(practice, way.build({ attachments: [{ bytes, contentType }] }));
    expect(reply.status).toBe(way.brokenRule);
    expect(errorsOf(reply)[0].code).toBe(way.version === 'R4' ? 'INVALID_RESOURCE' : code);
  });

  it('maps an odd spelling of a type', async () => {
    const jpeg = { bytes: await image('jpeg'), contentType: 'image/JPG' };
    const document = await practice.documentOf(way.send(practice, way.build({ attachments: [jpeg] })));
    expect(document).toMatchObject({ attachments: [{ contentType: 'image/jpeg' }], flags: [] });
  });

  const subjectOf = (bundle) => find(bundle, way.version === 'R4' ? 'DocumentReference' : 'Composition').subject;

  it.each([
    ['two NHS numbers', (bundle) => find(bundle, 'Patient').identifier.push(otherNumber)],
    ['a subject whose identifier is not its Patient’s', (bundle) => (subjectOf(bundle).identifier = otherNumber)],
    [
      'two Patients under one fullUrl',
      (bundle) => {
        const { entry } = findAll(bundle, 'Bundle').at(-1);
        const twin = structuredClone(entry.find(({ resource }) => resource.resourceType === 'Patient'));
        entry.push(changed(twin, () => (twin.resource.identifier = [otherNumber])));
      },
    ],
  ])('refuses the doubt of %s', async (_, change) => {
    const reply = await way.send(practice, changed(way.build(), change));
    expect(errorsOf(reply)[0].text).toMatch(/doubt over which patient/);
  });

  it('never guesses a patient for a subject that leads nowhere', async () => {
    const reply = await way.send(
      practice,
      changed(way.build(), (bundle) => (subjectOf(bundle).reference = 'Patient/elsewhere')),
    );
    expect(errorsOf(reply)[0].check).toBe('nhs-number-missing');
  });

  it('takes a letter that is only untidy, with no flag', async () => {
    const bundle = way.build({ identifier: 'LETTER-1' });
    const { meta } = find(bundle, 'Patient');
    addEntry(bundle, {
      resourceType: 'Patient',
      meta,
      identifier: [otherNumber, { system: 'urn:ietf:rfc:3986', value: '1' }],
    });
    delete findAll(bundle, 'Bundle').at(-1).entry.at(-1).fullUrl;
    const shouted = JSON.parse(JSON.stringify(bundle).replace(/(?<=urn:uuid:)[\w-]+/g, (id) => id.toUpperCase()));
    const document = await practice.documentOf(way.send(practice, shouted));
    expect(document).toMatchObject({ patient: { family: 'Thistlewood' }, flags: [] });
  });

  it('refuses a list that is over the limit, and says which', async () => {
    const bundle = changed(way.build(), (one) =>
      find(one, 'Patient').identifier.push(...Array(100).fill({ value: '1' })),
    );
    expect(errorsOf(await way.send(practice, bundle))).toMatchObject([
      { text: expect.stringMatching(/limit of 100/), expression: expect.stringMatching(/resource.identifier$/) },
    ]);
  });

  it('only warns of an unknown extension, unless it is a modifier', async () => {
    const extension = [{ url: 'https://hospital.example/ward', valueString: '7' }];
    const plain = changed(way.build(), (bundle) => (find(bundle, 'Patient').extension = extension));
    expect(flagsOf(await practice.documentOf(way.send(practice, plain)))).toEqual([]);
    const modify = (bundle) => (find(bundle, 'Patient').modifierExtension = extension);
    await expectAction(practice, way, ['fhir-invalid', {}, modify], way.version === 'R4' ? 'refuse' : 'flag');
  });
});

describe('a document Bundle', () => {
  const post = (bundle, version = 'R4') => practice.sender.post(`/fhir/${practice.ods}/${version}/Bundle`, bundle);

  it.each([
    ['R4', r4Document, post],
    ['Send Document', sendDocument, (message) => practice.message(message)],
  ])('in %s delivers an inline file, unless its size or its patient is wrong', async (_, build, send) => {
    const scan = pdf('Scan');
    const withEntry = (resource) => send(changed(build(), (bundle) => addEntry(bundle, resource)));
    expect(await practice.attachment(await practice.documentOf(withEntry(report(scan))), 1)).toEqual(scan);
    expect(errorsOf(await withEntry(report(scan, { size: 1 })))[0].text).toMatch(/declared size/);
    const anothers = { ...report(scan), subject: { identifier: otherNumber } };
    expect(errorsOf(await withEntry(anothers))[0].text).toMatch(/doubt over which patient/);
    const inner = { resourceType: 'Bundle', type: 'collection', entry: [{ resource: report(scan) }] };
    expect(errorsOf(await withEntry(inner))[0].text).toMatch(/inner Bundle/);
  });

  it('in Send Document may hold its only file inline', async () => {
    const [message, scan] = [sendDocument({ attachments: [] }), pdf('Scan')];
    addEntry(message, report(scan));
    expect(await practice.attachment(await practice.documentOf(practice.message(message)))).toEqual(scan);
  });

  it('is not refused for its stylesheet', async () => {
    const bundle = r4Document();
    const url = addEntry(bundle, { resourceType: 'Binary', contentType: 'text/css', data: 'cHt9' });
    const document = await practice.documentOf(post({ ...bundle, link: [{ relation: 'stylesheet', url }] }));
    expect(document.attachments).toHaveLength(1);
  });

  it('is a broken inbox rule, and no more, if its subject leads nowhere', async () => {
    const reply = await post(
      changed(r4Document(), (bundle) => (find(bundle, 'Composition').subject.reference = 'Patient/0')),
    );
    expect([reply.status, errorsOf(reply).map(({ check }) => check)]).toEqual([422, ['nhs-number-missing']]);
  });

  it('is told when it has come to the base of the other version', async () => {
    const reply = await post(r4Document({ attachments: [pdf('Letter')] }), 'STU3');
    expect([reply.status, errorsOf(reply)[0].text]).toEqual([400, expect.stringMatching(/takes FHIR STU3/)]);
  });

  it('is flagged if it is addressed to another organisation', async () => {
    const url = 'https://fhir.nhs.uk/STU3/StructureDefinition/Extension-ITK-InformationRecipient-1';
    const extension = [{ url, valueReference: { identifier: { system: ODS, value: 'Y11111' } } }];
    const message = changed(sendDocument(), (bundle) => (find(bundle, 'Composition').extension = extension));
    expect(flagsOf(await practice.documentOf(practice.message(message)))).toEqual(['recipient-mismatch']);
  });
});

describe.each(['flag', 'refuse'])('with every check set to %s', (action) => {
  let sender;
  beforeAll(async () => {
    const replica = await service.addReplica({
      GPDOCS_CHECKS: CHECKS.map(([check]) => `${check}=${action}`).join(', '),
    });
    sender = service.sender('hospital', replica);
  });

  it.each(CHECKS)('%s', async (...row) => {
    for (const way of VERSIONS)
      await expectAction(Object.assign(await service.practice(), { sender }), way, row, action);
  });
});

describe('the ITK3 receiver rules', () => {
  const header = (bundle) => find(bundle, 'MessageHeader');
  const handling = (bundle) => header(bundle).extension[0];
  const key = (url, value) => (bundle) => {
    handling(bundle).extension = handling(bundle).extension.flatMap((one) =>
      one.url !== url ? one : value ? { url, ...value } : [],
    );
  };
  const definition = (name) =>
    key('MessageDefinition', { valueReference: { reference: `https://fhir.nhs.uk/STU3/MessageDefinition/${name}` } });
  const payload = (bundle) => bundle.entry[2].resource;
  const drop = (type) => (bundle) =>
    (payload(bundle).entry = payload(bundle).entry.filter((one) => one.resource.resourceType !== type));

  it.each([
    ['no envelope identifier', '20006', (bundle) => delete bundle.identifier],
    ['the header out of place', '20006', (bundle) => bundle.entry.reverse()],
    ['no header id', '20006', (bundle) => delete header(bundle).id],
    ['no handling extension', '10001', (bundle) => delete header(bundle).extension],
    ['a handling key twice', '10001', (bundle) => handling(bundle).extension.push(handling(bundle).extension[0])],
    ['a handling key missing', '10008', key('SenderReference', undefined)],
    ['InfAckRequested as text', '10002', key('InfAckRequested', { valueString: 'yes' })],
    ['BusAckRequested as text', '10003', key('BusAckRequested', { valueString: 'yes' })],
    ['no acknowledgement wanted', '10008', key('BusAckRequested', { valueBoolean: false })],
    ['an unknown RecipientType', '10010', key('RecipientType', { valueCoding: { code: 'XX' } })],
    ['another MessageDefinition', '10004', definition('ITK-EDIS-MessageDefinition-1')],
    ['an unknown version of it', '10005', definition('ITK-GPConnectSendDocument-MessageDefinition-9')],
    ['a SenderReference too long', '10007', key('SenderReference', { valueString: 'x'.repeat(256) })],
    ['another event', '20006', (bundle) => (header(bundle).event.code = 'ITK003D')],
    [
      'a letter outside the document',
      '20009',
      (bundle) => bundle.entry.push({ resource: { resourceType: 'DocumentReference' } }),
    ],
    ['no timestamp', '20006', (bundle) => delete header(bundle).timestamp],
    ['no source', '20006', (bundle) => delete header(bundle).source],
    ['no sender', '20006', (bundle) => delete header(bundle).sender],
    ['no focus', '20006', (bundle) => delete header(bundle).focus],
    ['a payload that is no document', '20009', (bundle) => (payload(bundle).type = 'collection')],
    ['no Composition', '20009', drop('Composition')],
    ['no attachment', '20009', drop('Binary')],
    ['a Binary with no type', '20009', (bundle) => delete find(bundle, 'Binary').contentType],
    ['a Binary with no content', '20009', (bundle) => delete find(bundle, 'Binary').content],
  ])('refuses %s with %s', async (_, code, change) => {
    const reply = await practice.message(changed(sendDocument(), change));
    expect([reply.status, errorsOf(reply)[0].code]).toEqual([422, code]);
    expect(await practice.items()).toEqual([]);
  });

  it.each([
    ['a Binary with no id', (bundle) => delete find(bundle, 'Binary').id],
    ['a Binary with no profile', (bundle) => delete find(bundle, 'Binary').meta],
    ['a securityContext', (bundle) => (find(bundle, 'Binary').securityContext = { display: 'Ward' })],
    ['a Binary that no section names', (bundle) => delete find(bundle, 'Composition').section],
    ["the event of NHS's 2.0.1 example", (bundle) => (header(bundle).event.code = 'ITK014M')],
    ['no official name', (bundle) => delete find(bundle, 'Patient').name[0].use],
    ['no birth date', (bundle) => delete find(bundle, 'Patient').birthDate],
    ['no custodian', (bundle) => delete find(bundle, 'Composition').custodian],
    ['no title', (bundle) => delete find(bundle, 'Composition').title],
    ['no profile', (bundle) => delete find(bundle, 'Practitioner').meta],
  ])('delivers %s, flagged', async (_, change) => {
    expect(flagsOf(await practice.documentOf(practice.message(changed(sendDocument(), change))))).toEqual([
      'fhir-invalid',
    ]);
  });

  it('takes either ending of the definition', async () => {
    const message = changed(sendDocument(), definition('ITK-GPConnectSendDocument-MessageDefinition-Instance-1'));
    expect((await practice.message(message)).status).toBe(200);
  });

  it('on v1, flags a restricted letter and refuses one for information', async () => {
    const restricted = await practice.documentOf(
      practice.message(sendDocument({ version: 'v1', confidentiality: 'R' }), V1),
    );
    expect(flagsOf(restricted)).toEqual(['restricted']);
    expect(errorsOf(await practice.message(sendDocument({ version: 'v1', forAction: false }), V1))[0].code).toBe(
      '10010',
    );
  });

  it('flags a header addressed to another organisation', async () => {
    const message = changed(sendDocument(), (bundle) => (header(bundle).receiver = header(bundle).sender));
    expect(flagsOf(await practice.documentOf(practice.message(message)))).toEqual(['recipient-mismatch']);
  });

  it.each(['GPCONNECT_UPDATE_RECORD', 'GPCONNECT_SEND_DOCUMENT_ACK'])(
    'refuses a letter on the workflow %s',
    async (workflow) => {
      expect(errorsOf(await practice.message(sendDocument(), workflow))[0].expression).toBe('http.Mex-WorkflowID');
    },
  );

  it('names the Task shape', async () => {
    const task = { resourceType: 'Task', status: 'requested', intent: 'plan' };
    const message = changed(sendDocument(), (bundle) =>
      Object.assign(payload(bundle), { type: 'collection', entry: [{ resource: task }] }),
    );
    expect(errorsOf(await practice.message(message))[0]).toMatchObject({
      code: '20009',
      text: expect.stringMatching(/Task/),
    });
  });
});
