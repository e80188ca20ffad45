import { createHash } from 'node:crypto';
import { parseQuery } from '../../../libs/channels/fhir-api/src/search/query';
import { SearchSql } from '../../../libs/channels/fhir-api/src/search/search-sql';
import {
  CARE_SETTINGS,
  documentReference,
  gpTransaction,
  mhdTransaction,
  nhsNumber,
  pdf,
  sendDocument,
  tocDocument,
  TYPES,
} from '../../support/builders';
import { errorsOf } from '../../support/client';
import { useService } from '../../support/service';
import { Base, FHIR_JSON, idsIn, linkOf, NHS } from './base';

const service = useService({ TZ: 'America/Los_Angeles', GPDOCS_CHECKS: 'nhs-number-missing=flag' });
const newBase = async () => new Base(await service.practice());

describe('searching', () => {
  const number = nhsNumber();
  const letter = pdf('Summer');
  const ids: Record<string, string> = {};
  let base: Base;

  beforeAll(async () => {
    base = await newBase();
    const { practice } = base;
    // 00:30 on 2 July in London.
    const summer = documentReference({
      nhsNumber: number,
      date: '2026-07-01T23:30:00Z',
      identifier: 'a,b|c',
      attachments: [letter],
    });
    summer.contained.push({ resourceType: 'Practitioner', id: 'author', name: [{ family: 'Éluard', given: ['Zoë'] }] });
    summer.content[0].format = { system: 'urn:x:formats', code: 'pdf' };
    summer.content[0].attachment.creation = '2025-05';
    ids.summer = await base.create({
      ...summer,
      author: [{ reference: '#author' }],
      category: [{ coding: [{ code: 'loose' }] }],
      context: {
        period: { start: '2020-01-10', end: '2020-01-20' },
        facilityType: { coding: [{ system: 'urn:x:places', code: 'ward' }] },
        related: [{ reference: 'ServiceRequest/7', identifier: { system: 'urn:x:orders', value: '7' } }],
      },
    });
    ids.gp = (
      await practice.file(
        gpTransaction({ type: TYPES.outpatient, careSetting: CARE_SETTINGS.cardiology, event: '80146002' }),
      )
    ).id;
    const message = sendDocument({
      nhsNumber: number,
      type: TYPES.consultation,
      date: '2026-01-05T09:00:00Z',
      forAction: false,
    });
    ids.itk3 = (await practice.documentOf(practice.message(message))).id;
    const withdrawn = await practice.file(gpTransaction({ type: TYPES.carePlan, confidentiality: 'R' }));
    await practice.sender.post(`/api/v1/submissions/${withdrawn.submissionId}/withdraw`, { note: 'Wrong patient' });
    ids.withdrawn = withdrawn.id;
    await (await newBase()).create(documentReference({ nhsNumber: number }));
  });

  const printed = `${number.slice(0, 3)} ${number.slice(3, 6)} ${number.slice(6)}`;
  const SEARCHES = [
    ['', 'summer gp itk3 withdrawn'],
    [`patient.identifier=${NHS}|${number}&status=current`, 'summer itk3'],
    [`subject:identifier=${printed}`, 'summer itk3'],
    [`patient.identifier=urn:other|${number}`, ''],
    ['identifier=a\\,b\\|c', 'summer'],
    ['status=entered-in-error', 'withdrawn'],
    ['status:not=current', 'withdrawn'],
    ['status=current,superseded', 'summer gp itk3'],
    ['type=http://snomed.info/sct|371531000,823681000000100', 'gp itk3'],
    ['type=371531000&type=823681000000100', ''],
    ['type:not=734163000', 'summer gp itk3'],
    ['setting=789718008&event=80146002', 'gp'],
    ['category=|loose&facility=urn:x:places|&format=pdf', 'summer'],
    ['security-label=R', 'withdrawn'],
    ['related=ServiceRequest/7&related:identifier=urn:x:orders|7', 'summer'],
    ['author.family=elu&author.given=ZOE', 'summer'],
    ['author.family=luard', ''],
    ['date=2026-07-02', 'summer'],
    ['date=2026-07-01', ''],
    ['date=2026-07-02T01:30:00+02:00', 'summer'],
    ['date=gt2026-03-02', 'summer'],
    ['date=ge2026-03&date=le2026-03-02', 'gp withdrawn'],
    ['date=lt2026-03', 'itk3'],
    ['date=ne2026-03', 'summer itk3'],
    ['creation=2025', 'summer'],
    ['creation=2025-05-10', ''],
    ['period=ge2020-01-15&period=le2020-01-15', 'summer'],
    ['period=eb2020-01-21', 'summer'],
    ['period=eb2020-01-20', ''],
    ['period=sa2020', 'gp'],
    ['period=gt2999', 'gp'],
    ['_lastUpdated=lt2020', ''],
    ['_id=nonsense', ''],
    ['_sort=-date&status=current', 'summer gp itk3'],
    ['_sort=date,-_id', 'itk3 withdrawn gp summer'],
  ];
  it.each(SEARCHES.map(([query, expected]) => [query.replaceAll(/999[\d ]{7,9}/g, '…'), query, expected]))(
    'answers ?%s',
    async (_, query, expected) => {
      expect(await base.search(query)).toEqual(expected.split(' ').flatMap((name) => ids[name] ?? []));
    },
  );

  it.each([
    'patient.identifier=',
    `patient.identifier=${NHS}|`,
    'patient.identifer=9999999999',
    'patient.name=Smith',
    'patient=9999999999',
    'pateint=9999999999',
    'type:text=letter',
    'date=01/02/2026',
    'status=final',
    '_count=-1',
    '_sort=description',
    '_page=AAAA',
  ])('refuses ?%s', async (query) => {
    const reply = await base.get(`DocumentReference?${query}`);
    expect([reply.status, errorsOf(reply)[0].code]).toEqual([400, 'INVALID_PARAMETER']);
  });

  it('says whether each letter is for action, in a search as in a read', async () => {
    const markOf = ({ extension }) => extension.find(({ url }) => url.endsWith('/for-action')).valueBoolean;
    const { entry } = await base.read(`DocumentReference?patient.identifier=${number}`);
    expect(entry.map(({ resource }) => markOf(resource))).toEqual([true, false]);
    expect(markOf(await base.read(`DocumentReference/${ids.itk3}`))).toBe(false);
  });

  it('says which parameters it ignored, and refuses them when asked to be strict', async () => {
    const searchset = await base.read('DocumentReference?colour=red&status=current');
    expect(linkOf(searchset, 'self')).toMatch(/\?status=current$/);
    expect(searchset.entry.at(-1).resource.issue[0].details.text).toContain('colour');
    expect((await base.get('DocumentReference?colour=red', { prefer: 'handling=strict' })).status).toBe(400);
  });

  it('counts alone, answers in XML, and audits the search', async () => {
    const audited = async () => (await service.query("SELECT 1 FROM audit_record WHERE action = 'search'")).length;
    const before = await audited();
    const reply = await base.get('DocumentReference?_summary=count&_format=application/fhir+xml', FHIR_JSON);
    expect([reply.headers.get('content-type'), reply.body.total, reply.body.entry]).toEqual([
      expect.stringContaining('xml'),
      4,
      undefined,
    ]);
    expect(await audited()).toBe(before + 1);
    expect((await base.get('DocumentReference?_format=ttl')).status).toBe(406);
  });

  it('audits the patients that were sought, and the documents that were shown', async () => {
    const own = await newBase();
    const id = await own.create(documentReference({ nhsNumber: number }));
    const other = nhsNumber();
    for (const query of [`=${printed},${NHS}|${other}`, `=urn:other|${number}`, `:not=${other}`]) {
      await own.search(`patient.identifier${query}`);
    }
    const { items } = (await service.admin.get(`/api/v1/admin/audit?action=search&practice=${own.practice.ods}`)).body;
    const patientsOf = ({ entity }) =>
      entity.flatMap(({ what }) => (what?.identifier.system === NHS ? what.identifier.value : []));
    expect(items.map(patientsOf)).toEqual([[number, other], [], []]);
    expect(items[0].entity.at(-1).detail).toContainEqual({ type: 'documents', valueString: `["${id}"]` });
  });

  it('takes a form, and puts no NHS number in a link', async () => {
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    const { body } = await base.post(
      'DocumentReference/_search?_count=1',
      `patient.identifier=${number}`,
      form,
      base.practice.system,
    );
    expect(JSON.stringify(body.link)).not.toContain(number);
    expect([body.total, idsIn(body), idsIn(await base.read(linkOf(body, 'next')))]).toEqual([
      2,
      [ids.summer],
      [ids.itk3],
    ]);
    expect((await (await newBase()).get(`DocumentReference${new URL(linkOf(body, 'next')).search}`)).status).toBe(400);
    expect((await base.practice.sender.get(linkOf(body, 'next'))).status).toBe(403);
  });

  it('gives a Binary as the resource for a FHIR Accept, and otherwise as its bytes', async () => {
    const url = `Binary/${ids.summer}`;
    const resource = {
      resourceType: 'Binary',
      id: ids.summer,
      contentType: 'application/pdf',
      data: letter.toString('base64'),
    };
    expect((await base.get(url, FHIR_JSON)).body).toMatchObject(resource);
    expect((await base.get(`${url}?_format=xml`)).body).toMatchObject(resource);
    for (const accept of [undefined, '', 'application/pdf', 'text/html,application/xml;q=0.9,*/*;q=0.8']) {
      const reply = await base.get(url, { accept });
      expect([reply.headers.get('content-type'), reply.bytes]).toEqual(['application/pdf', letter]);
    }
    expect((await base.get(`${url}.1`)).status).toBe(404);
  });
});

it('gives the name on a letter with no NHS number, beside its flag, though the inbox API gives no patient', async () => {
  const base = await newBase();
  const { id, patient } = await base.practice.documentOf(base.practice.message(sendDocument({ nhsNumber: null })));
  const { contained, subject, extension } = await base.read(`DocumentReference/${id}`);
  expect([patient, subject.identifier, contained[0].name[0].family]).toEqual([null, undefined, 'Thistlewood']);
  expect(extension.map((one) => one.valueCodeableConcept?.coding[0].code)).toContain('nhs-number-missing');
});

it('serves fhir-kit-client, which sends, searches, pages and reads', async () => {
  const { Client } = await import('fhir-kit-client');
  const base = await newBase();
  const connect = async ({ token }) => new Client({ baseUrl: service.url + base.path, bearerToken: await token });
  const [sender, reader] = [await connect(base.practice.sender), await connect(base.practice.system)];
  const [number, bytes] = [nhsNumber(), pdf('By transaction')];
  const create = () =>
    sender.create({ resourceType: 'DocumentReference', body: documentReference({ nhsNumber: number }) });

  expect((await sender.capabilityStatement()).fhirVersion).toBe('4.0.1');
  const response = await sender.transaction({ body: mhdTransaction({ nhsNumber: number, attachments: [bytes] }) });
  const first = response.entry[1].response.location.split('/')[1];
  const sent = [first, ...(await Promise.all(Array.from({ length: 6 }, create))).map(({ id }) => id)];

  // All have one date, and fetching each as it comes changes it in mid-search.
  const seen = [];
  const searchParams = { 'patient.identifier': `${NHS}|${number}`, status: 'current', _sort: '-date', _count: 3 };
  let bundle = await reader.search({ resourceType: 'DocumentReference', searchParams, options: { postSearch: true } });
  for (; bundle; bundle = await reader.nextPage({ bundle })) {
    expect(bundle.total).toBe(7);
    seen.push(...idsIn(bundle));
    await reader.read({ resourceType: 'Binary', id: seen.at(-1) });
  }
  expect(seen).toEqual(sent.sort().reverse());

  const { subject, content } = await reader.read({ resourceType: 'DocumentReference', id: first });
  expect((await reader.resolve({ reference: subject.reference })).identifier[0].value).toBe(number);
  expect((await reader.request(content[0].attachment.url)).data).toBe(bytes.toString('base64'));
});

describe('$validate', () => {
  const patient = { resourceType: 'Patient', birthDate: '1958-04-23' };
  const wrapped = (resource, ...more) => ({
    resourceType: 'Parameters',
    parameter: [{ name: 'resource', resource }, ...more],
  });

  it.each(['R4', 'STU3'])('answers 200 on the %s base, valid or not, and stores nothing', async (version) => {
    const base = new Base(await service.practice(), version);
    for (const path of ['$validate', 'Patient/$validate']) {
      const [good, bad] = [
        await base.post(path, patient),
        await base.post(path, wrapped({ ...patient, birthDate: 'then' })),
      ];
      expect([good.status, errorsOf(good), bad.status]).toEqual([200, [], 200]);
      expect(errorsOf(bad)).toMatchObject([{ expression: 'Patient.birthDate' }]);
    }
    const whole = await base.post(
      'Bundle/$validate',
      version === 'R4' ? mhdTransaction({ nhsNumber: null }) : tocDocument(),
    );
    expect([whole.status, errorsOf(whole), await base.practice.items()]).toEqual([200, [], []]);
  });

  it('applies a profile from the query or from Parameters', async () => {
    const base = await newBase();
    const profile = 'http://hl7.org/fhir/StructureDefinition/vitalsigns';
    const observation = { resourceType: 'Observation', status: 'final', code: { text: 'Pulse' } };
    const asked = errorsOf(await base.post(`Observation/$validate?profile=${profile}`, observation));
    expect(errorsOf(await base.post('$validate', observation))).toEqual([]);
    expect(asked).not.toEqual([]);
    expect(
      errorsOf(await base.post('$validate', wrapped(observation, { name: 'profile', valueUri: profile }))),
    ).toEqual(asked);
  });

  it('answers 4xx when it cannot validate', async () => {
    const base = await newBase();
    const replies = await Promise.all([
      base.post('$validate', '{"resourceType":'),
      base.post('Device/$validate', patient),
      base.post('$validate?mode=delete', patient),
      base.post('Nonsense/$validate', patient),
      base.post('$validate', patient, {}, service.client()),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([400, 400, 400, 404, 401]);
  });
});

describe('self-description', () => {
  it.each(['R4', 'STU3'])('claims on the %s base only what works, with no token', async (version) => {
    const base = new Base(await service.practice(), version);
    const { body } = await service.client().get(`${base.path}/metadata`);
    const [{ resource, operation }] = body.rest;
    expect(body.implementation.url).toBe(service.url + base.path);
    for (const { name } of operation) expect([name, (await base.post(`$${name}`, '{')).status]).toEqual([name, 400]);
    for (const { type, interaction, searchParam = [] } of resource) {
      const claims = (code: string) => interaction.some((one) => one.code === code);
      expect([type, (await base.post(type, '{')).status]).toEqual([type, claims('create') ? 400 : 404]);
      expect([type, (await base.get(type)).status]).toEqual([type, claims('search-type') ? 200 : 404]);
      for (const { name, type: kind } of searchParam) {
        const value = name === 'status' ? 'current' : kind === 'date' ? '2026' : 'Any/1';
        expect([name, (await base.get(`${type}?${name}=${value}`, { prefer: 'handling=strict' })).status]).toEqual([
          name,
          200,
        ]);
      }
    }
    expect((await service.client().get(`/fhir/NONE/${version}/metadata`)).status).toBe(404);
  });

  it('says what is supported in place of anything else', async () => {
    const base = await newBase();
    expect(errorsOf(await base.get('Patient?identifier=9999999999'))[0].text).toMatch(/DocumentReference, Binary/);
    const reply = await base.practice.system.request('DELETE', `${base.path}/DocumentReference/1`);
    expect([reply.status, reply.headers.get('allow')]).toEqual([405, 'GET']);
  });

  it("names the identity provider's token endpoint, and has none of its own", async () => {
    const { body } = await service.client().get(`${(await newBase()).path}/.well-known/smart-configuration`);
    const discovery = await (await fetch(`${service.provider.issuer}/.well-known/openid-configuration`)).json();
    expect([body.token_endpoint, body.jwks_uri]).toEqual([discovery.token_endpoint, discovery.jwks_uri]);
    expect((await service.client().post('/oauth/token', {})).status).toBe(404);
  });

  it('serves OpenAPI, and a page that loads nothing from another host', async () => {
    const { body } = await service.client().get('/openapi.json');
    const operations = Object.values(body.paths).flatMap((item) => Object.values(item));
    const { parameters } = body.paths['/fhir/{ods}/R4/Binary/{id}'].get;
    expect(parameters.filter((one) => one.in === 'path').map(({ name }) => name)).toEqual(['ods', 'id']);
    expect(body.paths['/api/v1/gp-practice/{ods}/documents'].post.security).toEqual([{ bearer: [] }]);
    expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length);

    const page = (await service.client().get('/docs')).bytes.toString();
    for (const [, link] of page.matchAll(/(?:src|href)=["']([^"']+)/g)) {
      const url = new URL(link, `${service.url}/docs`);
      expect(url.origin).toBe(service.url);
      expect((await service.client().get(url.href)).status).toBe(200);
    }
  });
});

describe('in a table of 10,000 documents', () => {
  const md5 = (_, name: string, value = '') => createHash('md5').update(`${name}${value}`).digest();
  const scope = { practice: 'P1', base: '', hashes: { codeHash: md5, systemHash: md5 } };

  beforeAll(() =>
    service.query(`
      INSERT INTO document (id, submission_id, practice, sender, position, received_at, updated_at, dated_at, status,
          queue, for_action, details, history)
        SELECT md5(n::text)::uuid, md5(n::text)::uuid, 'P' || n % 10, 's', n, at, at, at, 'accepted', 'general', true,
          repeat('x', 700)::bytea, ''
        FROM generate_series(1, 10000) n, LATERAL (SELECT '2020-01-01'::timestamptz + n * interval '1 hour') t (at);
      INSERT INTO document_token
        SELECT id, decode(md5(name || position % 900), 'hex'), decode(md5(name), 'hex')
        FROM document, unnest('{patient,type,identifier}'::text[]) name WHERE sender = 's';
      INSERT INTO document_period SELECT id, practice, 'period', dated_at, dated_at FROM document WHERE sender = 's';
      ANALYZE document, document_token, document_period`),
  );

  it.each([
    ['', 'document_search_by_id|document_pkey'],
    ['patient.identifier=11&status=current', 'document_token_by_code'],
    ...['identifier', 'type', 'setting', 'event', 'category', 'author.family'].map((name) => [
      `${name}=11,21`,
      'document_token_by_code',
    ]),
    ['patient=Patient/1', 'document_token_by_code'],
    ['status=superseded', 'document_'],
    ['date=2020-03-01', 'document_search_by_date'],
    ['_sort=-date', 'document_search_by_date'],
    ['_lastUpdated=gt2021-02-01&_sort=_lastUpdated', 'document_search_by_update'],
    ['period=2020-03-01', 'document_period_by_start'],
    ['_id=01a2973b-b3a2-76cd-a110-5797ec67801a', 'document_search_by_id|document_pkey'],
  ])('?%s uses an index', async (written, index) => {
    const { criteria, sort } = parseQuery([...new URLSearchParams(written)], true);
    const { clause, values } = new SearchSql(scope, criteria).page(sort, undefined, 51);
    const plan = JSON.stringify(await service.query(`EXPLAIN SELECT * FROM document ${clause}`, values));
    expect(plan).toMatch(new RegExp(index));
    expect(plan).not.toContain('Seq Scan');
  });
});
