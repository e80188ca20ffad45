import { Base } from '../../channels/fhir-api/base';
import {
  documentReference,
  find,
  findAll,
  gpTransaction,
  mhdTransaction,
  nhsNumber,
  pdf,
  r4Document,
  sendDocument,
  tocMessage,
} from '../../support/builders';
import { errorsOf } from '../../support/client';
import { EVERY_ROUTE, warningsOf } from '../../support/every-route';
import { flagsOf, type Practice } from '../../support/practice';
import { useService } from '../../support/service';
import { WAYS_IN } from '../../support/ways-in';

const service = useService();
const NHS_OID = 'urn:oid:2.16.840.1.113883.2.1.4.1';
const NHS = 'https://fhir.nhs.uk/Id/nhs-number';
const ODS = 'https://fhir.nhs.uk/Id/ods-organization-code';
const CONFIDENTIALITY = 'http://terminology.hl7.org/CodeSystem/v3-Confidentiality';
const ENDED = { end: '2001-06-01' };
const GIF = { bytes: Buffer.from('GIF89a\x01\0\x01\0\0\0\0;', 'latin1'), contentType: 'image/gif' };
const PROGRAM = { bytes: Buffer.from('MZ\x90\0\x03\0', 'latin1'), contentType: 'image/gif' };

let practice: Practice;
beforeEach(async () => void (practice = await service.practice()));

const letterIn = (body) => findAll(body, 'Composition')[0] ?? find(body, 'DocumentReference');
const label = (resource, coding) => (resource.meta = { ...resource.meta, security: [coding] });
const refusal = async (pending) =>
  errorsOf(await pending)
    .map(({ text }) => text)
    .join(' ');

describe.each(EVERY_ROUTE)('by $name', (route) => {
  /** Builds a letter, changes it and sends it. */
  function send(change, options = {}) {
    const body = route.build(options);
    change(find(body, 'Patient'), letterIn(body), body);
    return route.send(practice, body);
  }
  const file = (change, options = {}) => practice.documentOf(send(change, options));
  const fileWith = (...attachments) => file(() => undefined, { attachments });
  const filesOf = (document) =>
    document.attachments.map(({ contentType }) => contentType).filter((type) => type !== 'text/html');

  it('reads UTF-8 under a single-byte label', async () => {
    const reply = route.send(practice, route.build({ family: 'Ó Briain' }), '; charset=ISO-8859-1');
    expect((await practice.documentOf(reply)).patient.family).toBe('Ó Briain');
  });

  it('takes the present name and NHS number, not those that have ended', async () => {
    const number = nhsNumber();
    const document = await file(
      (patient) => {
        patient.name.unshift({ use: 'official', family: 'Former', given: ['Marian'], period: ENDED });
        patient.identifier.unshift({ system: NHS, value: nhsNumber(), period: ENDED });
      },
      { nhsNumber: number },
    );
    expect(document).toMatchObject({ patient: { family: 'Thistlewood', nhsNumber: number }, flags: [] });
  });

  it('finds a surname that is only in the text of a name', async () => {
    const document = await file(
      (patient) => (patient.name = [{ use: 'official', text: 'Ann Example', given: ['Ann'] }]),
    );
    expect(document.patient).toMatchObject({ family: 'Example', given: ['Ann'] });
  });

  it('sees a restriction on any resource, and none in a local R', async () => {
    for (const pick of [(patient) => patient, (_patient, _letter, body) => body.contained?.[0] ?? body]) {
      const reply = await send((...parts) => {
        // A contained resource may have no label of its own.
        const resource = parts[2].contained ? parts[2] : pick(...parts);
        label(resource, { system: CONFIDENTIALITY, code: 'R' });
      });
      if (route.build === sendDocument) expect(errorsOf(reply)).toMatchObject([{ check: 'restricted' }]);
      else expect(flagsOf(await practice.documentOf(reply))).toEqual(['restricted']);
    }
    const routine = { system: 'https://hospital.example/priority', code: 'R', display: 'Routine' };
    const document = await file((_, letter) => {
      label(letter, routine);
      if (letter.content) letter.securityLabel = [{ coding: [routine] }];
    });
    expect(document.flags).toEqual([]);
  });

  it('reads a conditional reference as one by identifier', async () => {
    const document = await file((patient, letter) => {
      patient.generalPractitioner = [{ reference: `Organization?identifier=${ODS}|Y00001` }];
      letter.custodian = { reference: `Organization?identifier=${ODS}|X99` };
      letter.author = [{ reference: 'Practitioner?identifier=https://fhir.nhs.uk/Id/sds-user-id|999000000001' }];
      if (!letter.contained) {
        letter.subject = { reference: `Patient?identifier=${NHS}|${patient.identifier[0].value}` };
      }
    });
    expect(flagsOf(document)).toEqual(['recipient-mismatch']);
    expect(document).toMatchObject({ sender: { ods: 'X99' }, patient: { family: 'Thistlewood' } });
  });

  it('lets a registration that has ended give way', async () => {
    const registered = (then, now) => (patient) => {
      patient.generalPractitioner = [
        { identifier: { system: ODS, value: then, period: ENDED } },
        { identifier: { system: ODS, value: now } },
      ];
    };
    expect(flagsOf(await file(registered(practice.ods, 'Y00001')))).toEqual(['recipient-mismatch']);
    expect(flagsOf(await file(registered('Y00001', practice.ods)))).toEqual([]);
  });

  it('reads a near miss for SNOMED CT, and says what is right', async () => {
    const reply = await send((_, letter) => (letter.type.coding[0].system = 'https://snomed.info/sct'));
    expect(await practice.documentOf(reply)).toMatchObject({
      queue: 'discharge',
      type: { code: '373942005' },
      flags: [],
    });
    expect(await warningsOf(practice, reply)).toContain('http://snomed.info/sct');
  });

  it("takes the NHS number's OID for its system", async () => {
    expect(await refusal(send((patient) => patient.identifier.push({ system: NHS_OID, value: nhsNumber() })))).toMatch(
      /doubt/,
    );
    const number = nhsNumber();
    const document = await file((patient) => (patient.identifier[0].system = NHS_OID), { nhsNumber: number });
    expect(document.patient.nhsNumber).toBe(number);
    for (const system of [NHS, NHS_OID]) {
      const found = await practice.system.get(
        `/fhir/${practice.ods}/R4/DocumentReference?patient.identifier=${system}|${number}`,
      );
      expect(found.body.total).toBe(1);
    }
  });

  it('takes a newer HL7 code, and only warns of an unknown one', async () => {
    const system =
      route.version === 'R4'
        ? 'http://terminology.hl7.org/CodeSystem/v3-MaritalStatus'
        : 'http://hl7.org/fhir/v3/MaritalStatus';
    const married = (code) => (patient) => (patient.maritalStatus = { coding: [{ system, code }] });
    expect((await file(married('C'))).flags).toEqual([]);
    const reply = await send(married('ZZ'));
    expect((await practice.documentOf(reply)).flags).toEqual([]);
    expect(await warningsOf(practice, reply)).toContain('maritalStatus');
  });

  it('knows a file by its bytes', async () => {
    const spooled = Buffer.concat([Buffer.from('Job: 12\r\nQueue: letters\r\n'), pdf('Spooled')]);
    const document = await fileWith(
      { bytes: spooled, contentType: 'application/octet-stream' },
      { bytes: pdf('Downloaded'), contentType: 'application/download' },
      { bytes: Buffer.from('<ClinicalDocument xmlns="urn:hl7-org:v3"/>'), contentType: 'application/cda+xml' },
    );
    expect([filesOf(document), document.flags]).toEqual([
      ['application/pdf', 'application/pdf', 'application/xml'],
      [],
    ]);
  });

  it('delivers a letter with an odd attachment, wherever that stands, but never with a program', async () => {
    const document = await fileWith(GIF, pdf('Letter'), {
      bytes: Buffer.from('{"a":1}'),
      contentType: 'application/json',
    });
    expect(filesOf(document).sort()).toEqual(['application/json', 'application/pdf', 'image/gif']);
    expect(document.attachments[0].contentType).toMatch(/pdf|html/);
    expect(flagsOf(document)).toEqual(['attachment-unusual']);
    expect(await refusal(send(() => undefined, { attachments: [pdf('Letter'), PROGRAM] }))).toMatch(/executable/);
  });

  it('flags a birth date that cannot be', async () => {
    for (const birthDate of ['2158-04-23', '1858']) {
      expect(flagsOf(await file(() => undefined, { birthDate }))).toEqual(['birth-date-implausible']);
    }
  });
});

describe('names', () => {
  it.each([
    [[{ text: 'EXAMPLE, Ann (Mrs)', given: ['Ann'] }], 'EXAMPLE', ['Ann']],
    [[{ text: 'Dr Ann van der Berg OBE', given: ['ann'], suffix: ['OBE'] }], 'van der Berg', ['ann']],
    [[{ text: 'Mrs Ann Marie Example', family: 'Example' }], 'Example', ['Ann', 'Marie']],
    [[{ text: 'Ann Ann', given: ['Ann'] }], 'Ann', ['Ann']],
    [
      [
        { use: 'official', given: ['Ann'] },
        { use: 'usual', family: 'Example', given: ['Annie'] },
      ],
      'Example',
      ['Annie'],
    ],
    [
      [
        { use: 'official', family: 'Former', period: ENDED },
        { use: 'nickname', family: 'Example' },
      ],
      'Example',
      [],
    ],
    [
      [
        { family: 'Future', period: { start: '2999' } },
        { family: 'Example', period: { end: '2998' } },
      ],
      'Example',
      [],
    ],
    [
      [
        { use: 'official', family: 'Earlier', period: { start: '1970' } },
        { use: 'official', family: 'Later', period: { start: '2001-06-01' } },
      ],
      'Later',
      [],
    ],
    [
      [
        { family: 'First', period: { end: '1990' } },
        { family: 'Last', period: ENDED },
      ],
      'Last',
      [],
    ],
  ])('reads %j', async (name, family, given) => {
    const body = gpTransaction();
    find(body, 'Patient').name = name;
    expect((await practice.file(body)).patient).toMatchObject({ family, given });
  });

  it("heads a rendered letter with the same name and number as the inbox, and gives the author's present name", async () => {
    const body = r4Document({ nhsNumber: '9990000018' });
    find(body, 'Patient').name = [
      { use: 'official', family: 'Former', period: ENDED },
      { text: 'Ann Example', given: ['Ann'] },
    ];
    find(body, 'Patient').identifier.unshift({ system: NHS, value: '9990000026', period: ENDED });
    find(body, 'Practitioner').name.unshift({ use: 'official', family: 'Before', period: ENDED });
    const document = await practice.documentOf(practice.sender.post(`/fhir/${practice.ods}/R4/Bundle`, body));
    const words = (await practice.attachment(document)).toString().replace(/(<[^>]*>|\s)+/g, ' ');
    expect(words).toMatch(/Name Ann Example NHS number 999 000 0018 Date/);
    expect(document.author).toBe('Dr Bea Okonedo');
  });
});

describe('parties', () => {
  it('finds the sender, the author and the patient by identifier, in the Bundle or not', async () => {
    const body = gpTransaction({ nhsNumber: '9990000018' });
    find(body, 'Patient').identifier.push({ system: 'https://hospital.example/mrn', value: 'M1' });
    Object.assign(letterIn(body), {
      subject: { reference: 'Patient?identifier=https%3A%2F%2Fhospital.example%2Fmrn%7CM1' },
      author: [
        { reference: `Organization?identifier=${ODS}|X98&active=true` },
        { identifier: find(body, 'Practitioner').identifier[0] },
      ],
    });
    expect(await practice.file(body)).toMatchObject({
      patient: { nhsNumber: '9990000018' },
      sender: { ods: 'X98' },
      author: 'Dr Bea Okonedo',
    });
  });

  it("reads an organisation's address in the NHS's directory as its code", async () => {
    const body = gpTransaction();
    letterIn(body).author = [{ reference: 'https://directory.spineservices.nhs.uk/STU3/Organization/X98' }];
    find(body, 'Patient').generalPractitioner = [{ reference: `${ODS}/Y00001` }];
    const document = await practice.file(body);
    expect([document.sender.ods, flagsOf(document)]).toEqual(['X98', ['recipient-mismatch']]);
  });

  it('doubts a patient whose conditional update or create gives another number', async () => {
    const send = (request) => {
      const body = gpTransaction({ nhsNumber: '9990000018' });
      body.entry.find(({ resource }) => resource.resourceType === 'Patient').request = request;
      return practice.submit(body);
    };
    const query = (number) => `identifier=${NHS}|${number},https://hospital.example/mrn|M1`;
    expect(await refusal(send({ method: 'PUT', url: `Patient?${query('9990000026')}` }))).toMatch(/doubt/);
    expect(await refusal(send({ method: 'POST', url: 'Patient', ifNoneExist: query('9990000026') }))).toMatch(/doubt/);
    expect((await send({ method: 'POST', url: 'Patient', ifNoneExist: query('9990000018') })).status).toBe(201);
  });

  it('takes from a Composition what the DocumentReference that points at it leaves out', async () => {
    const number = nhsNumber();
    const body = gpTransaction({ nhsNumber: number, attachments: [] });
    const resource = r4Document({ nhsNumber: number, title: 'Seen in A&E', careSetting: '394576009' });
    body.entry.push({ fullUrl: `urn:uuid:${resource.id}`, resource, request: { method: 'POST', url: 'Bundle' } });
    const content = [{ attachment: { contentType: 'application/fhir+json', url: `urn:uuid:${resource.id}` } }];
    Object.assign(find(body, 'DocumentReference'), {
      content,
      description: undefined,
      date: undefined,
      author: undefined,
    });
    expect(await practice.documentOf(practice.sender.post(`/fhir/${practice.ods}/R4`, body))).toMatchObject({
      title: 'Seen in A&E',
      date: '2026-03-02T10:15:00+00:00',
      author: 'Dr Bea Okonedo',
      queue: 'emergency',
    });
  });

  it('sees a restriction among the tags, and one on a Binary that was uploaded beforehand', async () => {
    const restricted = [{ system: CONFIDENTIALITY, code: 'R' }];
    const body = gpTransaction();
    letterIn(body).meta = { tag: restricted };
    expect(flagsOf(await practice.file(body))).toEqual(['restricted']);

    const base = new Base(practice);
    const reference = documentReference();
    const { contentType, data } = reference.content[0].attachment;
    const binary = { resourceType: 'Binary', contentType, data };
    await base.post('Binary', { ...binary, meta: { security: restricted } });
    // Sending the same file again without its label does not lift the restriction.
    const { id } = (await base.post('Binary', binary)).body;
    const content = [{ attachment: { contentType, url: `Binary/${id}` } }];
    const documentId = await base.create({ ...reference, content });
    expect(flagsOf(await practice.read(documentId))).toEqual(['restricted']);
    expect((await base.read(`DocumentReference/${documentId}`)).securityLabel).toEqual([{ coding: restricted }]);
  });

  it('doubts a patient whose record is replaced by one with another number', async () => {
    const body = gpTransaction();
    find(body, 'Patient').link = [{ type: 'replaced-by', other: { identifier: { system: NHS, value: nhsNumber() } } }];
    expect(await refusal(practice.submit(body))).toMatch(/doubt/);
  });

  it('restricts only the letter that a label belongs to', async () => {
    const [body, other] = [gpTransaction(), gpTransaction()];
    label(find(other, 'Binary'), { system: 'urn:oid:2.16.840.1.113883.5.25', code: 'V' });
    body.entry.push(...other.entry);
    await practice.submit(body);
    expect((await practice.items()).map(flagsOf)).toEqual([[], ['restricted']]);
  });
});

describe('types', () => {
  it.each([
    [{ coding: [{ system: 'urn:oid:2.16.840.1.113883.6.96', code: '373942005' }] }, 'discharge'],
    [{ coding: [{ system: 'http://snomed.info/sct/83821000000107', code: '373942005' }] }, 'discharge'],
    [{ coding: [{ system: 'SNOMED-CT', code: '373942005 |Discharge summary|' }] }, 'discharge'],
    [{ coding: [{ system: 'http://loinc.org', code: '18842-5' }] }, 'general'],
    [{ text: 'Discharge summary' }, 'general'],
  ])('never passes over %j without a word', async (type, queue) => {
    const body = gpTransaction();
    letterIn(body).type = type;
    const reply = await practice.submit(body);
    expect((await practice.documentOf(reply)).queue).toBe(queue);
    expect(JSON.stringify(reply.body)).toContain('http://snomed.info/sct');
  });
});

describe('files', () => {
  it.each([
    ['image/png', pdf('Misdeclared'), 'application/pdf', ['content-mismatch']],
    ['application/pdf', Buffer.from('Dear Doctor'), 'text/plain', ['content-mismatch']],
    ['text/plain; charset=iso-8859-1', Buffer.from('5 µg'), 'text/plain; charset=utf-8', []],
  ])('gives out one declared as %s as what it is', async (contentType, bytes, given, flags) => {
    const document = await practice.file(gpTransaction({ attachments: [{ bytes, contentType }] }));
    const { headers } = await practice.system.get(document.attachments[0].url);
    expect([document.attachments[0].contentType, headers.get('content-type'), flagsOf(document)]).toEqual([
      given,
      given,
      flags,
    ]);
  });

  it('refuses a letter with nothing that can be shown, and quotes the type', async () => {
    expect(await refusal(practice.submit(gpTransaction({ attachments: [GIF] })))).toContain('image/gif');
  });

  it('takes an odd attachment that was uploaded beforehand', async () => {
    const upload = await practice.sender.post(`/fhir/${practice.ods}/R4/Binary`, GIF.bytes, {
      'content-type': 'image/gif',
    });
    const body = mhdTransaction();
    letterIn(body).content.push({ attachment: { url: upload.headers.get('location') } });
    const document = await practice.documentOf(practice.sender.post(`/fhir/${practice.ods}/R4`, body));
    expect(flagsOf(document)).toEqual(['attachment-unusual']);
  });
});

describe('transactions', () => {
  it('files an update of anything but a document as if it were a POST', async () => {
    const body = mhdTransaction({ nhsNumber: '9990000018' });
    for (const entry of body.entry.filter(({ resource }) => resource.resourceType !== 'DocumentReference')) {
      const { resourceType: type, id } = entry.resource;
      entry.request = {
        method: 'PUT',
        url: type === 'Patient' ? `Patient?identifier=${NHS}|9990000018` : `${type}/${id}`,
      };
    }
    const reply = await practice.sender.post(`/fhir/${practice.ods}/R4`, body);
    expect(reply.body.entry.map(({ response }) => response.status)).toEqual(Array(4).fill('201 Created'));
    expect((await practice.documentOf(reply)).patient.family).toBe('Thistlewood');
  });

  it.each(['Type/id', 'URN'])(
    'takes entries with no request or fullUrl on the GP practice route, linked by %s',
    async (form) => {
      let text = JSON.stringify(gpTransaction());
      for (const { fullUrl, resource } of form === 'URN' ? [] : JSON.parse(text).entry) {
        text = text.replaceAll(fullUrl, `${resource.resourceType}/${resource.id}`);
      }
      const body = JSON.parse(text);
      body.entry = body.entry.map(({ resource }) => ({ resource }));
      const reply = await practice.submit(body);
      expect((await practice.documentOf(reply)).flags).toEqual([]);
      expect(JSON.stringify(reply.body)).toContain('bdl-3');
      expect(await refusal(practice.sender.post(`/fhir/${practice.ods}/R4`, body))).toContain('bdl-3');
    },
  );
});

describe('lax XML', () => {
  const [, r4, , stu3] = WAYS_IN;
  const sections = [{ title: 'Plan', html: '<p>5 SPACE mg</p>' }];

  it.each([
    ['an HTML entity', (xml) => xml.replace(' SPACE ', '&nbsp;'), /&nbsp; as &#160;/],
    ['a bare ampersand', (xml) => xml.replace(' SPACE ', ' & '), /&amp;/],
    ['a line before the declaration', (xml) => `\n<?xml version="1.0"?>${xml.replace(/^<\?xml.*?\?>/, '')}`, /<\?xml/],
  ])('delivers %s in ITK3, and in R4 says how to cure it', async (_name, spoil, cure) => {
    const document = await practice.documentOf(
      practice.message(spoil(stu3.write(tocMessage({ sections }))), 'TOC_FHIR_IP_DISCH'),
    );
    expect(flagsOf(document)).toEqual(['fhir-invalid']);
    expect((await practice.attachment(document)).toString()).toMatch(/5(\u00A0|&nbsp;| &amp; | SPACE )mg/);
    expect(
      await refusal(practice.sender.post(`/fhir/${practice.ods}/R4/Bundle`, spoil(r4.write(r4Document({ sections }))))),
    ).toMatch(cure);
  });
});

describe('messages', () => {
  it.each(WAYS_IN)('names the element that holds a NUL, in $name', async (way) => {
    const body = way.write(way.build({ family: 'NUL' })).replace('NUL', way.format === 'json' ? '\\u0000' : '\0');
    expect(errorsOf(await way.send(practice, body))).toMatchObject([
      { text: expect.stringContaining('U+0000'), expression: expect.stringMatching(/resource\.name\[0]\.family$/) },
    ]);
  });

  it('names the word Bearer', async () => {
    const reply = await practice.submit(gpTransaction(), { authorization: await practice.sender.token });
    expect([reply.status, await refusal(reply)]).toEqual([401, expect.stringMatching(/start with the word Bearer/)]);
  });

  it.each([
    ['/Bundle', gpTransaction, /POST \/fhir\/\{ods}\/R4\./],
    ['', r4Document, /R4\/Bundle/],
    ['/DocumentReference', r4Document, /R4\/Bundle/],
    ['/Bundle', () => find(gpTransaction(), 'DocumentReference'), /R4\/DocumentReference/],
  ])('names the right route for what was posted to R4%s (case %#)', async (path, build, right) => {
    expect(await refusal(practice.sender.post(`/fhir/${practice.ods}/R4${path}`, build()))).toMatch(right);
  });

  it('tells a practice that is not registered from one that is closed', async () => {
    const submit = async (ods) =>
      (await practice.sender.post(`/api/v1/gp-practice/${ods}/documents`, gpTransaction())).bytes.toString();
    expect(await submit('Y00404')).toMatch(/"Invalid GP practice ID: Y00404".*not registered/);
    expect(await submit((await service.practice({ active: false })).ods)).toMatch(/is closed/);
  });

  it('saves a route that is no SNOMED CT code, and warns of it', async () => {
    const put = (type) =>
      service.admin.put(`/api/v1/admin/practices/${practice.ods}`, { name: 'A', routes: [{ type, queue: 'q' }] });
    const reply = await put('Discharge summary');
    expect(reply.body).toMatchObject({
      routes: [{ queue: 'q' }],
      warnings: [expect.stringMatching(/routes\[0].type.*never match/)],
    });
    expect(reply.headers.get('warning')).toMatch(/never match/);
    expect((await put('373942005')).headers.has('warning')).toBe(false);
  });
});
