import { randomBytes, randomUUID } from 'node:crypto';
import { serialise } from '@gpdocs/fhir';
import {
  documentReference,
  find,
  mhdTransaction,
  nhsNumber,
  pdf,
  r4Document,
  r4Message,
  tocDocument,
  tocMessage,
} from '../../support/builders';
import { age, purge } from '../../core/retention/helpers';
import { errorsOf } from '../../support/client';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { Base, FHIR_JSON, NHS, responsesOf, unversioned } from './base';

const service = useService();
const PDF = { 'content-type': 'application/pdf' };
const OURS = 'https://gpdocs.invalid/StructureDefinition';
const FOR_ACTION = { url: `${OURS}/for-action`, valueBoolean: true };
let base: Base;
beforeEach(async () => (base = new Base(await service.practice())));

const trailOf = (id: string) =>
  service.query('SELECT action, outcome FROM audit_record WHERE document_id = $1 ORDER BY at', [id]);
const statuses = async () => (await base.practice.items()).map(({ status }) => status);

async function expectRefused(pending, status: number, text: RegExp, expression?: string) {
  const reply = await pending;
  expect([reply.status, errorsOf(reply)]).toEqual([
    status,
    expect.arrayContaining([
      expect.objectContaining({ text: expect.stringMatching(text), ...(expression && { expression }) }),
    ]),
  ]);
}

describe('creating a DocumentReference', () => {
  it.each(['json', 'xml'] as const)('takes %s, and its stored url gives the bytes', async (format) => {
    const bytes = pdf('A letter');
    const reply = await base.post(
      'documentreference',
      serialise(documentReference({ attachments: [bytes] }), 'R4', format),
    );
    const [document] = await base.practice.items();

    expect(reply.status).toBe(201);
    expect(Object.fromEntries(reply.headers)).toMatchObject({
      location: `${service.url}${base.path}/DocumentReference/${document.id}/_history/1`,
      etag: 'W/"1"',
      'content-type': expect.stringContaining(format),
      'x-submission-id': document.submissionId,
    });
    expect(reply.body.content[0].attachment.data).toBeUndefined();
    expect((await base.get(reply.body.content[0].attachment.url)).bytes).toEqual(bytes);
    expect((await base.practice.read(document.id)).status).toBe('collected');
    expect(await base.read(reply.headers.get('location'))).toEqual(reply.body);
  });

  it('answers as Prefer asks, and shows flags either way', async () => {
    const reference = documentReference({ verified: false });
    const answer = (wanted: string) => base.post('DocumentReference', reference, { prefer: `return=${wanted}` });
    expect((await answer('minimal')).bytes).toHaveLength(0);
    expect((await answer('OperationOutcome')).body.issue[1].details.coding[0].code).toBe('nhs-number-unverified');
    expect((await answer('representation')).body.extension[0].valueCodeableConcept.coding[0].code).toBe(
      'nhs-number-unverified',
    );
  });

  it('files eight at once as one', async () => {
    const reference = documentReference();
    const replies = await Promise.all(Array.from({ length: 8 }, () => base.post('DocumentReference', reference)));
    expect(replies.map(({ status }) => status).sort()).toEqual([200, 200, 200, 200, 200, 200, 200, 201]);
    expect(new Set(replies.map(({ headers }) => headers.get('location'))).size).toBe(1);
    expect(await base.practice.items()).toHaveLength(1);
  });

  it('takes If-None-Exist as a repeat key, and never drops other content under it', async () => {
    const same = { nhsNumber: nhsNumber(), attachments: [pdf('Once')] };
    const create = (options) =>
      base.post('DocumentReference', documentReference(options), { 'if-none-exist': 'identifier=urn:x|1' });
    const [first, second, other] = [await create(same), await create(same), await create({})];
    expect([first.status, second.status, other.status]).toEqual([201, 200, 409]);
    expect(second.body.id).toBe(first.body.id);
  });

  it("gives back what its sender wrote, decimals too, but not what it wrote in the service's name", async () => {
    const category = [{ coding: [{ system: 'http://loinc.org', code: '11369-6' }] }];
    const extension = [
      { url: 'https://hospital.example/dose', valueDecimal: 0.7 },
      ...[OURS, OURS.replace('gpdocs', 'GPdocs')].map((ours) => ({
        url: `${ours}/replaced-by`,
        valueReference: { display: 'Forged' },
      })),
    ];
    const sent = { ...documentReference({ confidentiality: 'N', event: '80146002' }), category, extension };
    const id = await base.create(JSON.stringify(sent).replace(':0.7}', ':0.700}'));

    const { securityLabel, context, contained } = sent;
    expect(await base.read(`DocumentReference/${id}`)).toMatchObject({
      category,
      securityLabel,
      context,
      contained,
      extension: [extension[0], FOR_ACTION],
    });
    expect((await base.get(`DocumentReference?_id=${id}`)).bytes.toString()).toContain('"valueDecimal":0.700');
    expect((await base.get(`DocumentReference/${id}?_format=xml`)).bytes.toString()).toContain('value="0.700"');
  });

  it('takes the patient by identifier, and content in a contained Binary', async () => {
    const number = nhsNumber();
    const reference = documentReference();
    const { attachment } = reference.content[0];
    reference.contained = [
      { resourceType: 'Binary', id: 'file', contentType: 'application/pdf', data: attachment.data },
    ];
    reference.subject = { identifier: { system: NHS, value: number } };
    Object.assign(attachment, { data: undefined, url: '#file' });

    const id = await base.create(reference);
    expect(await base.search(`patient.identifier=${number}`)).toEqual([id]);
    expect((await base.read(`DocumentReference/${id}`)).contained).toBeUndefined();
  });

  it('refuses another resource, and a reply type that it cannot give, with nothing filed', async () => {
    await expectRefused(base.post('DocumentReference', r4Document()), 400, /must be a DocumentReference/);
    await expectRefused(base.post('Bundle', mhdTransaction()), 400, /type document/);
    await expectRefused(
      base.post('DocumentReference', documentReference(), { accept: 'text/turtle' }),
      406,
      /fhir\+json/,
    );
    expect(await base.practice.items()).toEqual([]);
  });
});

describe('a Binary on its own', () => {
  function pointingAt(url: string, bytes: Buffer) {
    const reference = documentReference({ attachments: [bytes] });
    Object.assign(reference.content[0].attachment, { data: undefined, url });
    return reference;
  }

  it('goes in raw or as a resource, and a DocumentReference then delivers it', async () => {
    const bytes = Buffer.concat([pdf('Large'), randomBytes(2 * 1024 * 1024 + 1)]);
    const raw = await base.post('binary', bytes, PDF);
    const again = await base.post('Binary', {
      resourceType: 'Binary',
      contentType: 'application/pdf',
      data: bytes.toString('base64'),
    });
    const location = raw.headers.get('location');
    expect([raw.status, again.status, again.headers.get('location')]).toEqual([201, 200, location]);
    expect(await base.practice.items()).toEqual([]);

    const id = await base.create(pointingAt(location, bytes));
    expect((await base.get(location)).bytes.equals(bytes)).toBe(true);
    expect((await base.practice.read(id)).status).toBe('collected');
    expect((await base.read(`Binary/${id}`)).data === bytes.toString('base64')).toBe(true);
  });

  it('serves only the sender and the practice that it was uploaded for', async () => {
    const bytes = pdf('Private');
    const { body } = await base.post('Binary', bytes, PDF);
    const reference = pointingAt(`Binary/${body.id}`, bytes);
    const elsewhere = new Base(await service.practice());
    await expectRefused(base.post('DocumentReference', reference, {}, service.sender('other')), 422, /uploaded/);
    await expectRefused(elsewhere.post('DocumentReference', reference), 422, /uploaded/);
    expect((await elsewhere.get(`Binary/${body.id}`)).status).toBe(404);
    await expectRefused(base.post('DocumentReference', pointingAt(`Binary/${body.id}`, pdf('Other'))), 422, /hash/);
  });

  it('refuses no content, bad base64, and a script, and warns of an unknown type', async () => {
    const bad = { resourceType: 'Binary', contentType: 'text/plain', data: 'ABCDEF' };
    await expectRefused(base.post('Binary', '', PDF), 422, /no content/);
    await expectRefused(base.post('Binary', bad), 400, /./, 'Binary.data');
    await expectRefused(base.post('Binary', '#!/bin/sh\necho\n', PDF), 422, /executable/);
    const odd = await base.post('Binary', 'x', { 'content-type': 'video/mp4', prefer: 'return=OperationOutcome' });
    expect([odd.status, odd.bytes.toString()]).toEqual([201, expect.stringMatching(/video\/mp4.*only go beside/)]);
  });
});

describe('a transaction', () => {
  const transact = (bundle, headers = {}) => base.post('', bundle, headers);
  const joined = (...bundles) => ({ ...bundles[0], entry: bundles.flatMap(({ entry }) => entry) });
  const patch = (url: string, valueCode = 'superseded') => ({
    fullUrl: `urn:uuid:${randomUUID()}`,
    request: { method: 'PATCH', url },
    resource: {
      resourceType: 'Parameters',
      parameter: [
        {
          name: 'operation',
          part: [
            { name: 'path', valueString: 'DocumentReference.status' },
            { name: 'type', valueCode: 'replace' },
            { name: 'value', valueCode },
          ],
        },
      ],
    },
  });

  it('files several documents, rewrites their links, and gives locations that only the practice can read', async () => {
    const bundle = joined(mhdTransaction({ family: 'One' }), mhdTransaction({ family: 'Two' }));
    const { fullUrl } = bundle.entry[2];
    const div = `<div xmlns="http://www.w3.org/1999/xhtml"><a href="${fullUrl}">Letter</a> <a href="#p">for</a></div>`;
    bundle.entry[3].resource.text = {
      status: 'generated',
      div: '<div xmlns="http://www.w3.org/1999/xhtml"><p id="p">One</p></div>',
    };
    Object.assign(bundle.entry[1].resource, { text: { status: 'generated', div }, identifier: [{ value: fullUrl }] });
    const responses = responsesOf(await transact(bundle));
    const locations = responses.map(({ location }) => unversioned(location));
    const read = await Promise.all(responses.map(({ location }) => base.read(location)));

    expect(responses.map(({ status }) => status)).toEqual(Array(8).fill('201 Created'));
    expect(read.map(({ resourceType, id }) => `${resourceType}/${id}`)).toEqual(locations);
    expect(read.map(({ resourceType }) => resourceType)).toEqual(bundle.entry.map(({ request }) => request.url));
    expect(read[0]).toMatchObject({
      subject: { reference: locations[3] },
      entry: [{ item: { reference: locations[1] } }],
    });
    expect(read[1]).toMatchObject({
      text: { div: expect.stringContaining(`href="${locations[2]}"`) },
      identifier: [{ value: fullUrl }],
    });
    expect(read[5]).toMatchObject({ subject: { reference: locations[7] } });
    expect(read[5].content[0].attachment.url).toBe(`${service.url}${base.path}/${locations[6]}`);
    expect([read[6].data, read[7].name[0].family]).toEqual([bundle.entry[6].resource.data, 'Two']);
    expect(await base.search(`patient=${locations[7]}`)).toEqual([read[5].id]);

    const elsewhere = new Base(await service.practice());
    for (const location of locations.slice(0, 4)) {
      expect((await elsewhere.get(location)).status).toBe(404);
      expect((await base.practice.sender.get(`${base.path}/${location}`)).status).toBe(403);
    }
    // Each patient's List and Patient count as reads of that patient's letter alone.
    const entryReads = async (document, outcome: string) => {
      const { items } = (await service.admin.get(`/api/v1/admin/audit?document=${document.id}&action=read`)).body;
      return items.flatMap(({ outcomeDesc, entity }) => {
        const resource = entity.at(-1).detail?.find(({ type }) => type === 'resource')?.valueString;
        return resource && outcomeDesc === outcome ? `${resource} ${entity[0].what.identifier.value}` : [];
      });
    };
    for (const at of [0, 4]) {
      const expected = [at, at + 3].map((index) => `${locations[index]} ${read[at + 3].identifier[0].value}`);
      expect((await entryReads(read[at + 1], 'success')).sort()).toEqual(expected);
    }
    expect(await entryReads(read[1], 'denied')).toHaveLength(2);
  });

  it("gives each entry its own patient's location and flag, when a repeat is in another order", async () => {
    const [one, two] = [mhdTransaction(), mhdTransaction({ verified: false })];
    const key = { 'x-request-id': randomUUID() };
    const told = async (bundle) =>
      responsesOf(await transact(bundle, key)).map(({ location, outcome }) => [
        location,
        outcome?.issue.map(({ code }) => code),
      ]);
    const first = await told(joined(one, two));
    expect(await told(joined(two, one))).toEqual([...first.slice(4), ...first.slice(0, 4)]);

    // Made afresh, so that no link is as it was.
    const fresh = (_, start: string) => `${start}00000000`;
    const text = JSON.stringify(joined(two, one));
    const remade = text.replace(/("(?:fullUrl|reference|url)":"urn:uuid:)\w{8}/g, fresh);
    expect(await told(remade)).toEqual([...first.slice(4), ...first.slice(0, 4)]);
  });

  it('answers a repeat whose document has been purged with the submission that first brought it', async () => {
    const [identifier, number] = [randomUUID(), nhsNumber()];
    const old = { identifier, nhsNumber: number, attachments: [pdf('Old')] };
    const [one, two] = [mhdTransaction(old), mhdTransaction()];
    await transact(joined(one, two));
    for (const { id } of await base.practice.items()) await base.practice.accept(id);
    await age(service, base.practice.ods, 366);
    const later = joined(one, mhdTransaction());
    const first = responsesOf(await transact(later));
    const alone = documentReference(old);
    const location = (await base.post('DocumentReference', alone)).headers.get('location');
    expect(await purge(service)).toContain('Purged 2 documents, 1 stored');

    const again = responsesOf(await transact(later, { prefer: 'return=representation' }));
    expect(again.map(({ location }) => location)).toEqual(first.map(({ location }) => location));
    expect(again[1]).toMatchObject({
      status: '200 OK',
      outcome: { issue: [{ details: { text: expect.stringContaining('purged') } }] },
    });
    const reply = await base.post('DocumentReference', alone);
    expect([reply.status, reply.headers.get('location')]).toEqual([200, location]);
    expect(reply.body.issue.at(-1).details.text).toContain('purged');
    expect(await statuses()).toEqual(['new']);
  });

  it('gives a repeat the first answer, even with its entries in another order', async () => {
    const bundle = mhdTransaction({ verified: false });
    const first = responsesOf(await transact(bundle));
    await base.get(first[2].location);
    const repeated = first.map((response) => ({ ...response, status: '200 OK' }));
    expect(first[1].outcome.issue[0].details.coding[0].code).toBe('nhs-number-unverified');
    expect(responsesOf(await transact(bundle))).toEqual(repeated);

    const reversed = responsesOf(await transact({ ...bundle, entry: bundle.entry.toReversed() }));
    expect(reversed.map(({ location }) => location)).toEqual(first.map(({ location }) => location).reverse());
    const mixed = await transact(joined(bundle, mhdTransaction()), { prefer: 'return=representation' });
    expect(responsesOf(mixed).map(({ status }) => parseInt(status))).toEqual([201, 200, 200, 201, 201, 201, 201, 201]);
    expect(mixed.body.entry[0].resource.entry[0].item.reference).toBe(unversioned(first[1].location));
    expect(await base.practice.items()).toHaveLength(2);
  });

  it('has its letter collected by a read of a spare copy of the file', async () => {
    const bundle = mhdTransaction();
    const copy = bundle.entry[2];
    bundle.entry.push({ ...copy, fullUrl: `urn:uuid:${randomUUID()}`, resource: { ...copy.resource, id: undefined } });
    await base.read(responsesOf(await base.post('', bundle))[4].location);
    expect(await statuses()).toEqual(['collected']);
  });

  it('reads a conditional reference as a reference by identifier', async () => {
    const number = nhsNumber();
    const bundle = mhdTransaction();
    bundle.entry = bundle.entry.slice(1, 3);
    bundle.entry[0].resource.subject = { reference: `Patient?identifier=${NHS}|${number}` };
    const [{ location }] = responsesOf(await transact(bundle));
    expect((await base.read(location)).subject).toEqual({
      type: 'Patient',
      identifier: { system: NHS, value: number },
    });
  });

  it("never links a document to another submission's Patient", async () => {
    const reference = unversioned(responsesOf(await transact(mhdTransaction()))[3].location);
    const identifier = { system: NHS, value: nhsNumber() };
    const letter = { ...documentReference(), contained: undefined };
    await expectRefused(base.post('DocumentReference', { ...letter, subject: { reference } }), 422, /no Patient/);
    const id = await base.create({ ...letter, subject: { reference, identifier } });
    expect((await base.read(`DocumentReference/${id}`)).subject).toEqual({ type: 'Patient', identifier });
  });

  it.each(['PATCH', 'PUT'])('supersedes by %s beside a replacement', async (method) => {
    const number = nhsNumber();
    const { location } = responsesOf(await transact(mhdTransaction({ nhsNumber: number })))[1];
    const old = unversioned(location);
    const resource = { ...(await base.read(old)), status: 'superseded', subject: undefined };
    const bundle = mhdTransaction({ nhsNumber: number, replaces: old });
    bundle.entry.push(
      method === 'PATCH'
        ? patch(old)
        : { fullUrl: `${service.url}${base.path}/${old}`, request: { method, url: old }, resource },
    );
    const responses = responsesOf(await transact(bundle));
    const replacement = unversioned(responses[1].location);

    expect(responses[4]).toMatchObject({ status: '200 OK', location: old });
    expect(await base.read(old)).toMatchObject({
      status: 'superseded',
      meta: { versionId: '2' },
      extension: [{ url: `${OURS}/replaced-by`, valueReference: { reference: replacement } }, FOR_ACTION],
    });
    expect((await base.read(location)).status).toBe('current');
    expect((await base.read(replacement)).relatesTo).toEqual([{ code: 'replaces', target: { reference: old } }]);
    expect(await base.search('status=superseded')).toEqual([resource.id]);
  });

  it('makes a new version when a replacement is linked to a target that came later', async () => {
    const [number, identifier] = [nhsNumber(), randomUUID()];
    const id = await base.create(documentReference({ nhsNumber: number, replaces: identifier }));
    const target = await base.create(documentReference({ nhsNumber: number, identifier }));
    const { status, body } = await base.get(`DocumentReference/${id}`, { 'if-none-match': 'W/"1"' });
    expect([status, body.extension, body.relatesTo[0].target.reference]).toEqual([
      200,
      [FOR_ACTION],
      `DocumentReference/${target}`,
    ]);
    expect((await base.get(`DocumentReference/${id}`, { 'if-none-match': 'W/"2"' })).status).toBe(304);
    expect((await base.get(`DocumentReference/${id}/_history/3`)).status).toBe(404);
  });

  it.each([
    ['a batch', (bundle) => (bundle.type = 'batch'), 400, /batch is not supported/],
    [
      'a DELETE',
      ({ entry }) => entry.push({ request: { method: 'DELETE', url: 'DocumentReference/1' } }),
      422,
      /deleted/,
    ],
    ['a PATCH of anything else', ({ entry }) => entry.push(patch('DocumentReference/1', 'current')), 422, /may POST/],
    ['a PATCH with no replacement', ({ entry }) => entry.push(patch('DocumentReference/1')), 422, /No new document/],
    ['a POST to another type', ({ entry }) => (entry[3].request.url = 'Device'), 400, /type of the entry/],
    ['no document', ({ entry }) => entry.splice(0, 3), 422, /no document/],
    [
      'one bad document of two',
      ({ entry }) => entry.push(...mhdTransaction({ nhsNumber: '9990000001' }).entry),
      422,
      /check digit/,
    ],
    [
      "another patient's SubmissionSet",
      ({ entry }) => (entry[0].resource.subject = { identifier: { system: NHS, value: nhsNumber() } }),
      422,
      /doubt/,
    ],
  ])('refuses %s, and files nothing', async (_, change, status, text) => {
    const bundle = mhdTransaction();
    change(bundle);
    await expectRefused(transact(bundle), status, text);
    expect(await base.practice.items()).toEqual([]);
  });
});

describe('a letter with no PDF', () => {
  it.each([
    ['R4', r4Document, 'r4'],
    ['STU3', tocDocument, 'transfer-of-care'],
  ])('is rendered from an %s document Bundle, which is kept whole', async (version, build, standard) => {
    const own = new Base(base.practice, version);
    const bundle = build({ attachments: [pdf('Enclosure')] });
    const reply = await own.post('bundle', bundle);
    const document = await base.practice.documentOf(reply);

    expect([reply.status, (await own.post('Bundle', bundle)).status]).toEqual([201, 200]);
    expect(document).toMatchObject({
      standard,
      queue: 'discharge',
      attachments: [{ contentType: 'text/html' }, { contentType: 'application/pdf' }],
    });
    expect(flagsOf(document)).toEqual([]);
    expect((await base.practice.attachment(document)).toString()).toMatch(
      /Thistlewood[^]*Atrial fibrillation[^]*Bisoprolol/i,
    );
    expect(await own.read(reply.headers.get('location'))).toMatchObject({ id: document.id, entry: bundle.entry });
    expect((await base.read(`DocumentReference/${document.id}`)).content).toHaveLength(2);
  });

  it('is collected by a read of its Bundle, so that a withdrawal then raises a notice', async () => {
    const { id, submissionId } = await base.practice.documentOf(base.post('Bundle', r4Document()));
    expect((await new Base(base.practice, 'STU3').get(`Bundle/${id}`)).status).toBe(404);
    expect(await statuses()).toEqual(['new']);
    await base.read(`Bundle/${id}`);
    expect(await statuses()).toEqual(['collected']);
    expect((await trailOf(id)).map(({ action }) => action)).toEqual(['submit', 'read-original']);

    await base.practice.sender.post(`/api/v1/submissions/${submissionId}/withdraw`, { note: 'Wrong patient' });
    expect(await service.query('SELECT FROM recall_notice WHERE document_id = $1', [id])).toHaveLength(1);
  });

  it("never gives or collects another document's Bundle, though their identifiers have one value", async () => {
    const message = r4Message({ payload: 'document' });
    message.entry.push(r4Message({ payload: 'document' }).entry[1], ...r4Message().entry.slice(1));
    const [one, two, reference] = message.entry.slice(1).map(({ resource }) => resource);
    one.identifier = { system: 'https://one.example', value: '1' };
    two.identifier = { system: 'https://two.example', value: '1' };
    reference.masterIdentifier = { system: 'https://three.example', value: '1' };
    const { submissionId } = await base.practice.documentOf(base.post('$process-message', message));
    const ids = (await base.practice.items()).map(({ id }) => id);

    expect((await base.get(`Bundle/${ids[2]}`)).status).toBe(404);
    expect((await base.read(`Bundle/${ids[1]}`)).identifier).toEqual(two.identifier);
    expect(await statuses()).toEqual(['new', 'collected', 'new']);
    expect((await base.read(`Bundle/${submissionId}.1`)).identifier).toEqual(one.identifier);
    expect(await statuses()).toEqual(['collected', 'collected', 'new']);
  });

  it('has a valid DocumentReference though its STU3 source is invalid', async () => {
    const message = tocMessage({
      birthDate: '1958-02-30',
      date: '2026-07-01T23:30:00',
      confidentiality: 'R',
      event: 'not  a code',
    });
    find(message, 'Composition').identifier = { system: 'no uri', value: 'A1' };
    const document = await base.practice.documentOf(base.practice.message(message, 'TOC_FHIR_IP_DISCH'));
    const reference = (await base.get(`DocumentReference/${document.id}`, FHIR_JSON)).body;

    expect(flagsOf(document)).toEqual(['fhir-invalid', 'restricted']);
    expect(reference).toMatchObject({
      date: '2026-07-01T22:30:00.000Z',
      securityLabel: [{ coding: [{ code: 'R' }] }],
      identifier: [{ value: 'A1' }],
    });
    expect(reference.contained[0].birthDate).toBeUndefined();
    expect(reference.extension.map(({ url }) => url)).toEqual([`${OURS}/flag`, `${OURS}/flag`, FOR_ACTION.url]);
  });
});
