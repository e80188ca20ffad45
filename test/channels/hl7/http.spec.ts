import { createHash } from 'node:crypto';
import { mkdtemp, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { upload } from '../../core/patients/helpers';
import { mutated } from '../../standards/hl7v2/mutations';
import { ed, mdm, nhsNumber, oru, pdf } from '../../support/builders';
import { ROOT } from '../../support/cli';
import { corpusFile, corpusTable, describeCorpus } from '../../support/corpus';
import { eventually } from '../../support/eventually';
import { ER7, fileHl7, postHl7 } from '../../support/hl7';
import { flagsOf, Practice } from '../../support/practice';
import { useService } from '../../support/service';
import { startReceiver } from '../../support/receiver';
import { everythingStored, objectFiles } from '../../support/stored';

const service = useService({ GPDOCS_MAX_BODY_MB: '2' });
let practice: Practice;
let letter: { id: string; nhsNumber: string };

beforeEach(async () => {
  practice = await service.practice();
  letter = { id: 'A1', nhsNumber: nhsNumber() };
});

const ackTo = async (message, sender?) => (await postHl7(practice, message, {}, sender)).ack;
const statuses = async () =>
  (await practice.items()).toSorted((a, b) => a.id.localeCompare(b.id)).map(({ status }) => status);
const fhir = async (path, at = practice) => (await at.system.get(`/fhir/${at.ods}/${path}`)).body;
const register = (client, hl7v2) => service.admin.put(`/api/v1/admin/senders/${client}`, { name: 'Lab', hl7v2 });

it.each([mdm, oru])('flags an unverified NHS number only if the patient fails the cross-check (%p)', async (build) => {
  await upload(practice, `NHS number,Surname,First name,Date of birth\n${letter.nhsNumber},Quillon,Ann,1970-01-01`);
  const flagsIfBorn = async (born) => {
    const pid = { 5: 'Quillon^Ann', 7: born, 32: '' };
    const message = build({ nhsNumber: letter.nhsNumber, bytes: pdf(born), pid });
    return flagsOf(await practice.documentOf(await postHl7(practice, message)));
  };
  expect(await flagsIfBorn('19700101')).toEqual([]);
  expect(await flagsIfBorn('19851130')).toEqual(['nhs-number-unverified', 'patient-mismatch']);
});

it('files a letter, answers with an ACK, and serves the letter as FHIR', async () => {
  const bytes = pdf('Discharge');
  const message = mdm({
    ...letter,
    bytes,
    msh: { 10: 'M\\T\\1' },
    pid: { 5: 'Quillon^Ann', 32: '' },
    more: ['TQ1|1||||||||S'],
  });
  const reply = await postHl7(practice, message, { 'content-type': 'application/hl7-v2' });
  expect(reply.headers.get('content-type')).toBe('application/hl7-v2; charset=utf-8');
  expect(reply.ack.text).toMatch(
    /^MSH\|\^~\\&\|GPDOCS\|HUB\|EPR\|Example Hospital\^X99\^L\|\d{14}\+0000\|\|ACK\^T02\^ACK\|\w{20}\|P\|2.5.1\r/,
  );
  expect(reply.ack).toMatchObject({
    code: 'AA',
    id: 'M\\T\\1',
    errors: [{ place: 'PID^1^32', severity: 'W', check: 'nhs-number-unverified' }],
  });

  const document = await practice.documentOf(reply);
  expect(document).toMatchObject({ standard: 'hl7v2', queue: 'discharge', urgent: true, sender: { id: 'hospital' } });
  expect(await practice.attachment(document)).toEqual(bytes);
  expect((await practice.system.get(`${practice.documents}/${document.id}/original`)).bytes.toString()).toBe(message);
  const found = await fhir(`R4/DocumentReference?identifier=A1&type=373942005&patient:identifier=${letter.nhsNumber}`);
  expect(found.entry).toMatchObject([{ resource: { id: document.id, masterIdentifier: { value: 'A1' } } }]);
  for (const version of ['R4', 'STU3'])
    expect((await fhir(`${version}/Bundle/${document.id}`)).issue[0].code).toBe('not-found');
  expect(await everythingStored(service)).not.toMatch(new RegExp(`Quillon|${letter.nhsNumber}`));
});

it.each([
  ['in one piece', (base64) => [base64]],
  ['in chunks', (base64) => base64.match(/.{1,32001}/g)],
  ['with escaped line breaks', (base64) => [base64.match(/.{1,76}/g).join('\\.br\\')]],
])('stores an attachment once, sent %s', async (name, split) => {
  const bytes = pdf(name, 300_000);
  const message = mdm({ obx: split(bytes.toString('base64')).map((data) => ({ 5: `^AP^PDF^Base64^${data}` })) });
  const before = await objectFiles(service);
  const document = await fileHl7(practice, message);
  const added = (await objectFiles(service)).filter((file) => !before.includes(file));
  const sizes = await Promise.all(added.map(async (file) => (await stat(file)).size));
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(bytes.length * 1.1);
  expect((await practice.system.get(`${practice.documents}/${document.id}/original`)).bytes.toString()).toBe(message);
});

it('delivers a result with its logo, and withdraws the two together', async () => {
  const logo = ed(Buffer.from('GIF89a\x01\0\x01\0\0\0\0;', 'latin1'), '^IM^GIF^Base64^');
  const obx = [{ 3: 'LOGO', 5: logo }, { 5: ed(pdf('Result')) }];
  const document = await fileHl7(practice, oru({ ...letter, obx }));
  expect(document.attachments.map(({ contentType }) => contentType)).toEqual(['application/pdf', 'image/gif']);
  expect(flagsOf(document)).toEqual(['attachment-unusual']);
  await ackTo(oru({ ...letter, obx: obx.map((one) => ({ ...one, 11: 'D' })) }));
  expect(await statuses()).toEqual(['withdrawn']);
});

it('keeps the usual status for a fault of token, practice or size', async () => {
  const post = async (client, ods, body) => (await client.post(`/hl7/${ods}`, body, { 'content-type': ER7 })).status;
  expect(await post(service.client(), practice.ods, mdm())).toBe(401);
  expect(await post(practice.system, practice.ods, mdm())).toBe(403);
  expect(await post(practice.sender, 'NONE', mdm())).toBe(404);
  expect(await post(practice.sender, 'registered', mdm())).toBe(422);
  expect(await post(practice.sender, practice.ods, mdm({ bytes: pdf('Large', 2_000_000) }))).toBe(413);
});

it('refuses a message whole, on record, in the codes that its sender expects', async () => {
  const broken = (msh = {}) => oru({ msh, obx: [{ 5: ed(pdf('Good')) }, { 3: 'B', 5: '^AP^PDF^Base64^JVBERi0x...' }] });
  const reply = await postHl7(practice, broken());
  expect(reply).toMatchObject({
    status: 200,
    ack: { code: 'AE', errors: [{ place: 'OBX^2^5', code: '102', severity: 'E' }] },
  });
  expect((await practice.sender.get(`/api/v1/submissions/${reply.headers.get('x-submission-id')}`)).body.status).toBe(
    'refused',
  );
  expect((await ackTo(broken({ 12: '2.3' }))).text).toContain('\rERR|OBX^2^5^102&Data type error&HL70357|');
  expect(await ackTo(mdm({ msh: { 9: 'ADT^A01' } }))).toMatchObject({ code: 'AR', errors: [{ code: '200' }] });
  expect(await ackTo('junk')).toMatchObject({ code: 'AR', id: '' });
  expect(await ackTo(`BHS|^~\\&\r${mdm({ msh: { 10: 'M1' } })}`)).toMatchObject({ code: 'AE', id: 'M1' });
  expect(await practice.items()).toEqual([]);

  const enhanced = { 15: 'AL', 16: 'NE' };
  await register('wales', { ack: 'wales' });
  const codes = async (sender?) => [
    (await ackTo(mdm({ msh: enhanced }), sender)).code,
    (await ackTo(broken(enhanced), sender)).code,
  ];
  expect([await codes(), await codes(service.sender('wales'))]).toEqual([
    ['CA', 'CE'],
    ['AA', 'AR'],
  ]);
});

it("follows a sender's settings, and checks them", async () => {
  const hl7v2 = { unlabelledNhsNumber: true, types: { ECHO: '823691000000103' } };
  expect((await register('lab', hl7v2)).body.hl7v2).toEqual(hl7v2);
  expect((await service.admin.get('/api/v1/admin/senders/lab')).body.hl7v2).toEqual(hl7v2);
  for (const wrong of [{ ack: 'scots' }, { types: { A: 'DS' } }, { test: 'yes' }])
    expect((await register('lab', wrong)).status).toBe(400);
  const bare = oru({ pid: { 3: '', 2: nhsNumber() } });
  expect([
    (await ackTo(bare)).code,
    (await ackTo(bare, service.sender('lab'))).code,
    (await ackTo(oru())).code,
  ]).toEqual(['AE', 'AA', 'AA']);
  expect((await practice.items()).map(({ queue }) => queue)).toEqual(['outpatient', 'results']);
});

describe("a letter's life", () => {
  const [A, B] = [pdf('First'), pdf('Second')];

  it('files a repeat once, and refuses other content under its id', async () => {
    const first = await fileHl7(practice, mdm({ ...letter, bytes: A, msh: { 10: 'M1' } }));
    expect((await fileHl7(practice, mdm({ ...letter, bytes: A }))).id).toBe(first.id);
    const urgent = await ackTo(mdm({ ...letter, bytes: A, more: ['TQ1|1||||||||S'] }));
    expect(urgent.errors).toMatchObject([{ severity: 'W', text: expect.stringContaining('urgency') }]);
    expect(await ackTo(mdm({ ...letter, bytes: B }))).toMatchObject({
      code: 'AE',
      errors: [{ code: '205', place: 'TXA^1^12', text: expect.stringContaining('T08') }],
    });
    await fileHl7(practice, mdm({ msh: { 10: 'M1' } }));
    expect(await statuses()).toEqual(['new', 'new']);
  });

  it('takes an edit as a new version, even back to the first wording, and only once', async () => {
    const first = await fileHl7(practice, mdm({ ...letter, bytes: A }));
    const edit = mdm({ ...letter, event: 'T08', bytes: B });
    expect((await fileHl7(practice, edit)).replaces).toBe(first.id);
    const unchanged = mdm({ ...letter, event: 'T04', bytes: B });
    for (const again of [unchanged, unchanged.replace('20260702101500', '20260703')])
      expect((await ackTo(again)).code).toBe('AA');
    expect(flagsOf(await fileHl7(practice, mdm({ ...letter, event: 'T08', bytes: A })))).toEqual([]);
    expect((await ackTo(edit.replace('20260702101500', '20260703'))).errors[0].text).toContain('since been replaced');
    expect(await statuses()).toEqual(['superseded', 'superseded', 'new']);
    expect((await ackTo(mdm({ id: 'A1', event: 'T08' }))).errors[0].text).toContain('another patient');
  });

  it('takes the signing of a draft as a new version', async () => {
    expect(flagsOf(await fileHl7(practice, mdm({ ...letter, event: 'T04', bytes: A, txa: { 17: 'PA' } })))).toEqual([
      'not-final',
    ]);
    expect(flagsOf(await fileHl7(practice, mdm({ ...letter, event: 'T04', bytes: A })))).toEqual([]);
    expect(await statuses()).toEqual(['superseded', 'new']);
  });

  it("replaces a letter, but never another sender's with the same id", async () => {
    await fileHl7(practice, mdm(letter));
    const replacement = mdm({ ...letter, id: 'A2', event: 'T10', txa: { 13: 'A1^EPR' } });
    for (const message of [replacement, mdm({ ...letter, event: 'T11', obx: [] })]) {
      expect((await ackTo(message, service.sender('other'))).errors).toMatchObject([{ check: 'replaces-unknown' }]);
    }
    await fileHl7(practice, replacement);
    expect(await statuses()).toEqual(['superseded', 'new', 'withdrawn', 'new']);
  });

  it.each([
    { event: 'T11', obx: [] },
    { event: 'T03', obx: [], txa: { 19: 'CA' } },
    { event: 'T02', txa: { 17: 'CA' } },
    { event: 'T04', obx: [{ 11: 'D' }] },
  ])('withdraws a letter on %j, whichever comes first', async (cancellation) => {
    const later = { ...letter, id: 'A2' };
    const messages = [
      letter,
      { ...letter, event: 'T08' },
      { ...letter, ...cancellation },
      { ...later, ...cancellation },
      later,
    ];
    for (const options of messages) expect((await ackTo(mdm(options))).code).toBe('AA');
    expect(await statuses()).toEqual(['superseded', 'withdrawn', 'withdrawn', 'withdrawn']);
  });

  it.each(['parent', 'addendum'])(
    'links an addendum, and supersedes nothing, when the %s comes first',
    async (first) => {
      const messages = [mdm(letter), mdm({ ...letter, id: 'A2', event: 'T06', txa: { 13: 'A1' } })];
      const filed = [];
      for (const index of first === 'parent' ? [0, 1] : [1, 0])
        filed[index] = (await fileHl7(practice, messages[index])).id;
      const [parent, addendum] = filed;
      expect(await practice.read(parent)).toMatchObject({ status: 'new', addenda: [addendum], replacedBy: null });
      expect(await practice.read(addendum)).toMatchObject({
        status: 'new',
        appends: parent,
        replaces: null,
        flags: [],
      });
      expect((await fhir(`R4/DocumentReference/${addendum}`)).relatesTo).toEqual([
        { code: 'appends', target: { reference: `DocumentReference/${parent}` } },
      ]);
      expect((await fileHl7(practice, mdm({ ...letter, event: 'T08' }))).addenda).toEqual([addendum]);
      expect((await ackTo(mdm({ event: 'T06', txa: { 13: 'A1' } }))).errors[0].text).toContain('another patient');
    },
  );

  it('follows a result from preliminary to final, corrected and cancelled', async () => {
    const acks = [];
    for (const status of 'PPFFPC') acks.push(await ackTo(oru({ ...letter, obr: { 25: status } })));
    expect(acks.map(({ code }) => code)).toEqual(['AA', 'AA', 'AA', 'AE', 'AE', 'AA']);
    expect(acks[3].errors).toMatchObject([{ text: expect.stringContaining('status C, in OBR-25') }]);
    expect(await statuses()).toEqual(['superseded', 'superseded', 'superseded', 'new']);
    await ackTo(oru({ ...letter, obr: { 25: 'X' }, obx: [] }));
    expect((await statuses()).at(-1)).toBe('withdrawn');
  });

  it("corrects or deletes one of a result's files, and leaves the other", async () => {
    const file = (name, status = 'F') => ({ 3: name, 5: ed(pdf(name + status)), 11: status });
    await ackTo(oru({ ...letter, obx: [file('ECG'), file('ECHO')] }));
    await ackTo(oru({ ...letter, obx: [file('ECHO', 'C')] }));
    await ackTo(oru({ ...letter, obx: [file('ECG', 'D')] }));
    expect(await statuses()).toEqual(['withdrawn', 'superseded', 'new']);
  });
});

it("finds the patient's practice, and forwards the letter as FHIR", async () => {
  const [there, authority] = [await service.practice(), await startReceiver(() => service.sender('relay').token)];
  const here = await service.practice({
    forward: { url: `${service.url}/fhir/${there.ods}/R4`, oauth: authority.endpoint.oauth },
  });
  await upload(here, `NHS number,Surname,First name,Date of birth\n${letter.nhsNumber},Example,Ann,1970-01-01`);
  const bytes = pdf('Forwarded');
  const { ack } = await postHl7(
    new Practice('registered', here.system, here.sender),
    mdm({ ...letter, bytes, more: ['TQ1|1||||||||S'] }),
  );
  expect(ack.text).toContain(`Stored for ${here.ods}`);
  await eventually(async () => expect(await there.items()).toHaveLength(1));
  await authority.stop();
  const [copy] = await there.items();
  expect(copy).toMatchObject({ queue: 'discharge', urgent: true, patient: { nhsNumber: letter.nhsNumber } });
  expect(await there.attachment(copy)).toEqual(bytes);
});

it('answers any mutation of a message with an ACK, and can serve what it files', async () => {
  await fc.assert(
    fc.asyncProperty(mutated, async (message) => {
      expect(await postHl7(practice, message)).toMatchObject({
        status: 200,
        ack: { code: expect.stringMatching(/^A[AER]$/) },
      });
    }),
    { numRuns: Number(process.env.GPDOCS_TEST_RUNS ?? 100) },
  );
  expect((await fhir('R4/DocumentReference?_count=100&_format=xml')).entry.length).toBeGreaterThan(0);
});

it('is sent by gpdocs send, and explained by gpdocs validate', async () => {
  const example = join(ROOT, 'examples/discharge-summary.hl7');
  const folder = await mkdtemp(join(service.env.GPDOCS_DATA_DIR, 'letters-'));
  await writeFile(join(folder, 'bad.hl7'), mdm({ txa: { 12: '' } }));
  const where = ['--practice', practice.ods, '--url', service.url, '--token', await practice.sender.token];
  const sent = await service.cli(['send', example, example, folder, ...where]);
  expect(sent).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/TXA-12: .*\n1 stored, 1 already stored, 1 refused/),
  });
  const [{ attachments }] = await practice.items();
  expect(await service.cli(['validate', example])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(`Orla Marchbanks[^]*Queue: discharge[^]*${attachments[0].sha256}[^]*: valid HL7 v2`),
  });
  expect(await service.cli(['validate', join(folder, 'bad.hl7')])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('TXA-12'),
  });
});

describeCorpus('public HL7 v2 messages', () => {
  it('each give their patient and bytes, or are refused for their known defect', async () => {
    await service.restart({ GPDOCS_CHECKS: 'nhs-number-missing=flag' });
    await register('hospital', { unlabelledNhsNumber: true });
    for (const row of corpusTable('hl7v2/expected.tsv')) {
      const reply = await postHl7(practice, corpusFile(`hl7v2/${row.file}`));
      const defect = /cut short|shortened|is empty/.exec(row.known_defects)?.[0];
      expect([row.file, reply.ack.code]).toEqual([row.file, defect ? 'AE' : 'AA']);
      if (defect) {
        expect(reply.ack.errors[0].text).toContain(defect);
        continue;
      }
      const document = await practice.documentOf(reply);
      const { contained, masterIdentifier } = await fhir(`R4/DocumentReference/${document.id}`);
      const bytes = await practice.attachment(document);
      expect({
        ...row,
        nhs_number: document.patient?.nhsNumber ?? '-',
        family: contained[0].name[0].family,
        birth_date: contained[0].birthDate,
        document_id: masterIdentifier.value,
        content_type: document.attachments[0].contentType.split(';')[0],
        ...(row.sha256 !== '-' && {
          decoded_size: String(bytes.length),
          sha256: createHash('sha256').update(bytes).digest('hex'),
        }),
      }).toEqual(row);
    }
  });
});
