import { createHash } from 'node:crypto';
import { bundle, faultsOf, issuesOf, narrative, observation, patient, urn } from './support';

const extension = (value) => patient({ extension: [{ url: 'http://example.org/x', ...value }] });
const photo = (more) => patient({ photo: [{ contentType: 'text/plain', data: 'SGVsbG8=', ...more }] });
const sha1 = createHash('sha1').update('Hello').digest();
const core = (name) => `http://hl7.org/fhir/StructureDefinition/${name}`;
const marital = (coding) =>
  patient({
    maritalStatus: { coding: [{ system: 'http://terminology.hl7.org/CodeSystem/v3-MaritalStatus', ...coding }] },
  });
const composition = (more = {}) => ({
  resourceType: 'Composition',
  status: 'final',
  type: { text: 'Letter' },
  date: '2026-03-02',
  title: 'Letter',
  author: [{ reference: urn(1) }],
  ...more,
});
const document = (...resources) =>
  bundle('document', resources, { identifier: { system: 'urn:x', value: '1' }, timestamp: '2026-03-02T10:00:00Z' });
const withFullUrl = (fullUrl, resource) => ({
  resourceType: 'Bundle',
  type: 'collection',
  entry: [{ fullUrl, resource }],
});
const self = { relation: 'self', url: 'https://example.org/Device?type=x' };

describe.each(['json', 'xml'])('in %s', (format) => {
  it.each([
    ['an unknown element', patient({ colour: 'red' }), 'Patient.colour'],
    ['a missing element', observation({ status: undefined }), 'Observation.status'],
    ['a repeated singleton', patient({ gender: ['male', 'female'] }), 'Patient.gender'],
    ['two types of one choice', patient({ deceasedBoolean: true, deceasedDateTime: '2020' }), 'Patient.deceased'],
    ['a type that the choice lacks', patient({ deceasedString: 'yes' }), 'Patient.deceasedString'],
    ['an empty element', patient({ name: [{}] }), 'Patient.name[0]'],
    ['an empty string', patient({ name: [{ family: '' }] }), 'Patient.name[0].family'],
    ['a bad id', patient({ id: 'a_b' }), 'Patient.id'],
    ['an id twice', patient({ name: ['A', 'B'].map((text) => ({ id: 'n', text })) }), 'Patient.name[1].id'],
    ['a code outside a required binding', patient({ gender: 'M' }), 'Patient.gender'],
    ['a code outside its system', marital({ code: 'wed' }), 'Patient.maritalStatus.coding[0].code'],
    ['a relative system', patient({ identifier: [{ system: 'nhs', value: '1' }] }), 'Patient.identifier[0].system'],
    ['a malformed language', patient({ language: 'en_GB' }), 'Patient.language'],
    ['a wrong size', photo({ size: 8 }), 'Patient.photo[0].size'],
    ['a wrong hash', photo({ hash: 'QUJD' }), 'Patient.photo[0].hash'],
    ['bad base64', photo({ data: 'ABCDEF' }), 'Patient.photo[0].data'],
    [
      'an invariant',
      observation({ valueRange: { low: { value: 2 }, high: { value: 1 } } }),
      'Observation.value.ofType(Range)',
    ],
    ['a script', patient({ text: narrative('<script>x</script>') }), 'Patient.text.div'],
    ['an event attribute', patient({ text: narrative('<p onclick="x">x</p>') }), 'Patient.text.div'],
    ['an empty narrative', patient({ text: narrative(' ') }), 'Patient.text.div'],
    ['a link to nowhere', patient({ text: narrative('<a href="#a">x</a>') }), 'Patient.text.div'],
    ['an unused contained resource', patient({ contained: [{ resourceType: 'Device', id: 'd' }] }), 'Patient'],
    [
      'a missing contained resource',
      patient({ managingOrganization: { reference: '#o' } }),
      'Patient.managingOrganization',
    ],
    [
      'a target of the wrong type',
      patient({ managingOrganization: { reference: 'Device/1' } }),
      'Patient.managingOrganization',
    ],
    [
      'an unknown modifier',
      patient({ modifierExtension: [{ url: 'http://example.org/x', valueBoolean: true }] }),
      'Patient.modifierExtension[0]',
    ],
    [
      'an extension out of place',
      extension({ url: core('patient-birthTime'), valueDateTime: '2020' }),
      'Patient.extension[0]',
    ],
    [
      'an extension of the wrong type',
      extension({ url: core('patient-birthPlace'), valueString: 'x' }),
      'Patient.extension[0].value.ofType(string)',
    ],
    [
      'a security label twice',
      patient({ meta: { security: [1, 2].map(() => ({ system: 'urn:x', code: 'R' })) } }),
      'Patient.meta.security[1]',
    ],
    ['no fullUrl', withFullUrl(undefined, patient()), 'Bundle.entry[0].fullUrl'],
    ['a relative fullUrl', withFullUrl('Patient/1', patient({ id: '1' })), 'Bundle.entry[0].fullUrl'],
    [
      "another resource's fullUrl",
      withFullUrl('https://example.org/Patient/2', patient({ id: '1' })),
      'Bundle.entry[0].fullUrl',
    ],
    [
      'a URN that names no entry',
      bundle('transaction', [observation({ subject: { reference: urn(9) } })]),
      'Bundle.entry[0].resource.subject.reference',
    ],
    [
      'an entry of the wrong type',
      bundle('transaction', [observation({ encounter: { reference: urn(1) } }), patient()]),
      'Bundle.entry[0].resource.encounter',
    ],
    [
      'a document without its subject',
      document(composition({ subject: { reference: 'Patient/1' } }), patient()),
      'Bundle.entry[0].resource.subject.reference',
    ],
    ['a stray entry in a document', document(composition(), patient(), patient()), 'Bundle.entry[2]'],
    ['a self link twice', { resourceType: 'Bundle', type: 'searchset', link: [self, self] }, 'Bundle.link[1]'],
    ['a search result with no id', bundle('searchset', [patient()]), 'Bundle.entry[0].resource.id'],
  ])('finds %s', async (_name, resource, expression) => {
    const errors = (await issuesOf(resource, { format })).filter(({ severity }) => severity === 'error');
    expect(errors).toMatchObject([{ expression, line: 1, text: expect.stringMatching(/^[A-Z].*\.$/) }]);
  });

  it.each([
    ['Boolean', [true], ['yes', 1]],
    ['Integer', [-5, 2147483647], [1.5, 2147483648, 'one']],
    ['PositiveInt', [1], [0]],
    ['Decimal', [0.7, 1e-7], ['1,5', '.5']],
    ['Date', ['2024-02-29', '2024'], ['2023-02-29', '2024-13', '01/02/2024', '2024-01-01T10:00:00Z']],
    ['DateTime', ['2024-02', '2024-02-01T10:00:00.5+01:00'], ['2024-02-01T10:00:00', '2024-02-01T10:00Z']],
    ['Instant', ['2024-02-01T23:59:60Z'], ['2024-02-01', '2024-02-01T24:00:00Z']],
    ['Time', ['09:30:00'], ['9:30', '09:30:00Z']],
    ['Code', ['a b'], [' a', 'a  b']],
    ['Uri', ['urn:oid:1.2.3', urn(1), 'x'], ['a b', 'urn:uuid:1', 'urn:oid:1.x', 'oid:1.2']],
    ['Canonical', ['http://example.org/a|1'], ['ValueSet/a', '#absent']],
    ['String', ['x'], ['x'.repeat(2 ** 20 + 1)]],
  ])('knows the form of a %s', async (type, good, bad) => {
    const count = async (value) => (await faultsOf(extension({ [`value${type}`]: value }), { format })).length;
    expect(await Promise.all([...good, ...bad].map(count))).toEqual([...good.map(() => 0), ...bad.map(() => 1)]);
  });

  it.each([
    [
      'a value that is only an extension',
      patient({
        name: [
          {
            given: [null, 'Ann'],
            _given: [{ extension: [{ url: core('data-absent-reason'), valueCode: 'unknown' }] }, null],
          },
        ],
      }),
    ],
    ['a right size and hash', photo({ size: 5, hash: sha1.toString('base64') })],
    ['a whole document', document(composition(), patient(), observation({ subject: { reference: urn(1) } }))],
    [
      'references that leave a transaction',
      bundle('transaction', [
        observation({
          subject: { reference: 'Patient/1' },
          encounter: { reference: 'https://example.org/Encounter/1' },
        }),
      ]),
    ],
    [
      'an image in a contained Binary',
      patient({
        text: narrative('<img src="#b" alt="x"/>'),
        contained: [{ resourceType: 'Binary', id: 'b', contentType: 'image/png' }],
      }),
    ],
  ])('accepts %s', async (_name, resource) => {
    expect(await issuesOf(resource, { format })).toEqual([]);
  });
});

it.each([
  ['one value for a list', { name: { family: 'A' } }],
  ['a list for one value', { gender: ['male'] }],
  ['an empty list', { name: [] }],
  ['null', { gender: null }],
  ['a quoted boolean', { active: 'true' }],
  ['text for an object', { maritalStatus: 'M' }],
  ['an object for text', { gender: { value: 'male' } }],
  ['extras on a complex element', { _name: [{ id: 'a' }] }],
  ['an unknown inner resource', { contained: [{ resourceType: 'Letter' }] }],
  ['an HTML entity', { text: narrative('a&nbsp;b') }],
])("finds %s among JSON's own faults", async (_name, more) => {
  expect(await faultsOf(patient(more))).toHaveLength(1);
});

it.each([
  ['an unknown extension', extension({ valueBoolean: true })],
  ['an unknown profile', patient({ meta: { profile: ['http://example.org/p'] } })],
  ['an unknown code system', marital({ system: 'http://example.org/s', code: 'a' })],
  ['a display that HL7 may have reworded', marital({ code: 'M', display: 'Wed' })],
  ['a hash of hexadecimal text', photo({ hash: btoa(sha1.toString('hex')) })],
])('only warns of %s', async (_name, resource) => {
  expect(await issuesOf(resource)).toMatchObject([{ severity: 'warning' }]);
});

it('holds each version to its own definitions', async () => {
  const binary = { resourceType: 'Binary', contentType: 'application/pdf', content: 'QUJD' };
  expect(await issuesOf(binary, { version: 'STU3' })).toEqual([]);
  expect(await faultsOf(binary)).toEqual(['Binary.content']);
  expect(await faultsOf(bundle('message', [patient()]), { version: 'STU3' })).toEqual(['Bundle']);
});

it('holds a vital sign to its profile, unasked', async () => {
  const code = { coding: [{ system: 'http://loinc.org', code: '8867-4' }] };
  expect(await faultsOf(observation({ code }))).toContain('Observation.subject');
});

it("gives the line, and keeps the sender's values out of the sentence", async () => {
  const secret = 'Zebedee Quux';
  const resource = patient({ id: secret, gender: secret, birthDate: secret, [secret]: 1, meta: { profile: [secret] } });
  const issues = await issuesOf(JSON.stringify(resource, null, 1));
  expect(issues).toContainEqual(expect.objectContaining({ expression: 'Patient.birthDate', line: 5, found: secret }));
  expect(JSON.stringify(issues.map(({ text, expression }) => [text, expression]))).not.toMatch(/Zebedee|Quux/);
});

it("returns the parser's issues, each once", async () => {
  const xml = '<Patient xmlns="http://hl7.org/fhir"><maritalStatus value="M"/><active value="true"/></Patient>';
  expect(await faultsOf(xml)).toEqual(['Patient.maritalStatus', 'Patient.active']);
});

it('caps the issues, and lets no warning crowd out an error', async () => {
  const warned = Array.from({ length: 200 }, (_, n) => extension({ url: `http://example.org/${n}`, valueCode: 'a' }));
  const wrong = Array.from({ length: 200 }, () => patient({ gender: 'M' }));
  const severities = (await issuesOf(bundle('collection', [...warned, ...wrong]))).map(({ severity }) => severity);
  expect(severities).toEqual([...Array(100).fill('error'), ...Array(50).fill('warning'), 'information', 'information']);
});

it('stops reading a narrative that is nested too deeply, and says so', async () => {
  const text = narrative(`${'<b>'.repeat(200_000)}x${'</b>'.repeat(200_000)}`);
  expect(await issuesOf(patient({ text }))).toMatchObject([{ text: expect.stringContaining('at most 128 deep') }]);
});
