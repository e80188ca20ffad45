import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { find, gpTransaction, pdf } from '../../support/builders';
import { errorsOf } from '../../support/client';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { WAYS_IN } from '../../support/ways-in';

const MB = 1024 * 1024;
const service = useService({ GPDOCS_MAX_BODY_MB: '15' });

let practice;
beforeEach(async () => (practice = await service.practice()));

async function expectRefused(reply, status, fault) {
  expect(reply.status).toBe(status);
  expect(errorsOf(reply)).toContainEqual(expect.objectContaining(fault));
  expect(await practice.items()).toEqual([]);
  const submission = await practice.sender.get(`/api/v1/submissions/${reply.headers.get('x-submission-id')}`);
  expect(submission.body).toMatchObject({ status: 'refused', documents: [] });
}

describe.each(WAYS_IN)('inputs that have broken other receivers, in $name', (way) => {
  const send = (body, headers?) => way.send(practice, body, headers);
  const file = (body, headers?) => practice.documentOf(send(body, headers));
  const withBase64 = (base64, bytes = Buffer.from('Hello')) => {
    const bundle = way.build({ attachments: [{ bytes, contentType: 'text/plain' }] });
    find(bundle, 'Binary')[way.binaryData] = base64;
    return bundle;
  };

  it.each([2, 10])('reads a %i MB attachment back byte for byte', async (size) => {
    const bytes = Buffer.concat([pdf('Scan'), randomBytes(size * MB)]);
    const document = await file(way.build({ attachments: [bytes] }));
    expect((await practice.attachment(document)).equals(bytes)).toBe(true);
  });

  it.each([500, 100_000])('takes %i bytes of base64 with CRLF after every 76 characters', async (size) => {
    const bytes = Buffer.from('a'.repeat(size));
    const document = await file(withBase64(bytes.toString('base64').replace(/.{76}/g, '$&\r\n'), bytes));
    expect((await practice.attachment(document)).equals(bytes)).toBe(true);
    expect(document.flags).toEqual([]);
  });

  it('reads //// as three FF bytes', async () => {
    const bytes = Buffer.from([0xff, 0xff, 0xff]);
    expect(await practice.attachment(await file(withBase64('////', bytes)))).toEqual(bytes);
  });

  it.each([
    ['ABCDEF', /length|multiple/],
    ['data:text/plain;base64,SGVsbG8=', /prefix|data:/],
    ['SGVs*G8=', /character/],
  ])('refuses the base64 %s', async (base64, cause) => {
    const fault = { text: expect.stringMatching(cause), expression: expect.stringMatching(`\\.${way.binaryData}$`) };
    await expectRefused(await send(withBase64(base64)), 400, fault);
  });

  it.each([
    ['UTF-8 with a byte-order mark', (text) => Buffer.from(`\uFEFF${text}`), ''],
    ['UTF-16 with a byte-order mark', (text) => Buffer.from(`\uFEFF${text.replace('UTF-8', 'UTF-16')}`, 'utf16le'), ''],
    ['declared Latin-1', (text) => Buffer.from(text.replace('UTF-8', 'ISO-8859-1'), 'latin1'), '; charset=ISO-8859-1'],
  ])('reads %s, and keeps the original as it came', async (_, encode, charset) => {
    const body = encode(way.write(way.build({ family: 'Brontë' })));
    const document = await file(body, { 'content-type': `application/fhir+${way.format}${charset}` });
    expect(document.patient.family).toBe('Brontë');
    expect((await practice.system.get(`${practice.documents}/${document.id}/original`)).bytes).toEqual(body);
  });

  it('refuses undeclared bytes that are not UTF-8', async () => {
    const body = Buffer.from(way.write(way.build({ family: 'Brontë' })), 'latin1');
    await expectRefused(await send(body), 400, { text: expect.stringMatching(/UTF-8/) });
  });

  it.each(['application/fhir+%;charset=UTF-8', 'application/%', 'application/%+fhir', 'Application/FHIR+%'])(
    'takes the media type %s',
    async (type) => {
      expect(await file(way.build(), { 'content-type': type.replace('%', way.format) })).toBeDefined();
    },
  );

  it('refuses another media type', async () => {
    await expectRefused(await send(way.build(), { 'content-type': 'text/csv' }), 415, {
      expression: 'http.Content-Type',
    });
  });

  it('takes a gzip body, and counts its decoded bytes against the limit', async () => {
    const gzip = { 'content-encoding': 'gzip' };
    const tooLarge = await send(gzipSync(way.write(way.build()) + ' '.repeat(16 * MB)), gzip);
    await expectRefused(tooLarge, 413, { code: way.version === 'R4' ? 'BAD_REQUEST' : '20015' });
    await expectRefused(await send(Buffer.from('not gzip'), gzip), 400, { text: expect.stringMatching(/compressed/) });
    expect(await file(gzipSync(way.write(way.build())), gzip)).toBeDefined();
  });

  it('refuses a body over the limit, an empty one and one cut short', async () => {
    await expectRefused(await send(Buffer.alloc(16 * MB, ' ')), 413, { expression: 'http.body' });
    await expectRefused(await send(''), 400, { expression: 'http.body' });
    const code = way.version === 'R4' ? 'MESSAGE_NOT_WELL_FORMED' : '10009';
    await expectRefused(await send(way.write(way.build()).slice(0, -40)), 400, { code });
  });

  it('refuses a character that XML cannot carry, and records the refusal', async () => {
    const body = way.write(way.build({ title: 'a@b' })).replace('a@b', way.format === 'json' ? 'a\\u0000b' : 'a&#0;b');
    await expectRefused(await send(body), 400, { text: expect.stringMatching(/character/) });
  });

  it('stores an identifier of 5,000 random characters whole', async () => {
    const identifier = randomBytes(3750).toString('base64url');
    await file(way.build({ identifier }));
    expect((await send(way.build({ identifier: `${identifier}x` }))).status).toBeLessThan(300);
    expect((await send(way.build({ identifier }))).status).toBe(409);
  });

  it('finds the identifier, name, coding and Patient by what they are, not where they stand', async () => {
    const bundle = way.build({ nhsNumber: '9999999999', family: 'Right' });
    const patient = find(bundle, 'Patient');
    const holder = way.version === 'R4' ? bundle : bundle.entry[2].resource;
    const other = structuredClone(holder.entry.find(({ resource }) => resource === patient));
    other.resource = { ...find(way.build({ family: 'Wrong' }), 'Patient'), id: '0b9d6f3e-5c1a-4e7b-9a42-7d3f8c2e1b60' };
    other.fullUrl = `urn:uuid:${other.resource.id}`;
    holder.entry.splice(1, 0, other);
    patient.identifier.unshift({ system: 'https://hospital.example/mrn', value: '9990000018' });
    patient.name.unshift({ use: 'old', family: 'Former' });
    const { type } = find(bundle, way.version === 'R4' ? 'DocumentReference' : 'Composition');
    type.coding.unshift({ system: 'http://loinc.org', code: '18842-5' });

    expect(await file(bundle)).toMatchObject({
      patient: { nhsNumber: '9999999999', family: 'Right' },
      type: { code: '373942005' },
      queue: 'discharge',
    });
  });

  it('reads an NHS number as it is printed', async () => {
    const document = await file(way.build({ nhsNumber: '999 999 9999' }));
    expect([document.patient.nhsNumber, document.flags]).toEqual(['9999999999', []]);
  });

  if (way.format === 'json') {
    it('reads a given name that follows a null', async () => {
      const bundle = way.build();
      const absent = { url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' };
      Object.assign(find(bundle, 'Patient').name[0], { given: [null, 'Ann'], _given: [{ extension: [absent] }, null] });
      const document = await file(JSON.stringify(bundle));
      expect([document.patient.given, document.flags]).toEqual([['Ann'], []]);
    });

    it('refuses a key that stands twice', async () => {
      const body = way
        .write(way.build({ nhsNumber: '9999999999' }))
        .replace('"value":"9999999999"', '"value":"9990000018",$&');
      await expectRefused(await send(body), 400, { text: expect.stringMatching(/twice|once/) });
    });
  } else {
    it('reads prefixed XML, with a prefixed narrative', async () => {
      const bundle = way.build({ family: 'Prefixed' });
      find(bundle, 'Patient').text = {
        status: 'generated',
        div: '<div xmlns="http://www.w3.org/1999/xhtml"><p>Hi</p></div>',
      };
      const body = way
        .write(bundle)
        .replace(/<(\/?)(\w+)/g, (_, slash, name) => `<${slash}${name === 'div' || name === 'p' ? 'h' : 'f'}:${name}`)
        .replaceAll('xmlns="http://hl7.org/fhir"', 'xmlns:f="http://hl7.org/fhir"')
        .replace('xmlns="http://www.w3.org', 'xmlns:h="http://www.w3.org');
      expect(await file(body)).toMatchObject({ patient: { family: 'Prefixed' }, flags: [] });
    });

    it('refuses a DOCTYPE', async () => {
      const body = way.write(way.build()).replace('<Bundle', '<!DOCTYPE Bundle [<!ENTITY a "b">]>$&');
      await expectRefused(await send(body), 400, { text: expect.stringMatching(/DOCTYPE/) });
    });

    it('refuses two subjects, even where invalid FHIR is only flagged', async () => {
      const body = way
        .write(way.build())
        .replace(/<subject>.*?<\/subject>/, '<subject><reference value="Patient/2"/></subject>$&');
      await expectRefused(await send(body), way.brokenRule, { text: expect.stringMatching(/which patient/) });
    });
  }
});

describe('attachments of a DocumentReference', () => {
  const hello = { bytes: Buffer.from('Hello'), contentType: 'text/plain' };
  const attachmentOf = (bundle, index = 0) => find(bundle, 'DocumentReference').content[index].attachment;
  const withoutBinaries = (bundle) => ({
    ...bundle,
    entry: bundle.entry.filter((one) => one.resource.resourceType !== 'Binary'),
  });

  it('takes several, inline or as a later Binary, in their order', async () => {
    const letter = pdf('Letter');
    const bundle = gpTransaction({ attachments: [hello, letter] });
    bundle.entry.splice(1, 1);
    Object.assign(attachmentOf(bundle), { url: undefined, data: 'SGVsbG8=' });
    const document = await practice.file(bundle);
    expect([await practice.attachment(document, 0), await practice.attachment(document, 1)]).toEqual([
      hello.bytes,
      letter,
    ]);
  });

  it('needs no Binary when the content is inline', async () => {
    const bundle = withoutBinaries(gpTransaction({ attachments: [hello] }));
    Object.assign(attachmentOf(bundle), { url: undefined, data: 'SGVsbG8=' });
    expect(await practice.attachment(await practice.file(bundle))).toEqual(hello.bytes);
  });

  it.each([
    ['size', { size: 8 }],
    ['size', { size: 8, url: undefined, data: 'SGVsbG8=' }],
    ['hash', { hash: randomBytes(20).toString('base64') }],
    ['url', { url: 'https://hospital.example/letter.pdf' }],
    ['url', { data: 'R29vZGJ5ZQ==', size: undefined, hash: undefined }],
  ])('refuses a wrong %s', async (element, change) => {
    const bundle = gpTransaction({ attachments: [hello] });
    Object.assign(attachmentOf(bundle), change);
    await expectRefused(await practice.submit(bundle), 400, {
      expression: `Bundle.entry[0].resource.content[0].attachment.${element}`,
    });
  });

  it('takes a hash that is base64 of the hex digest', async () => {
    const bundle = gpTransaction({ attachments: [hello] });
    attachmentOf(bundle).hash = Buffer.from(Buffer.from(attachmentOf(bundle).hash, 'base64').toString('hex')).toString(
      'base64',
    );
    expect(flagsOf(await practice.file(bundle))).toEqual([]);
  });

  it('keeps a Binary that nothing points at', async () => {
    const bundle = gpTransaction({ attachments: [pdf('Letter'), hello] });
    find(bundle, 'DocumentReference').content.pop();
    expect(await practice.attachment(await practice.file(bundle), 1)).toEqual(hello.bytes);
  });
});
