import { parseResource } from '@gpdocs/fhir';
import fc from 'fast-check';
import { Definitions } from '../definitions/definitions';
import { Node } from '../node';
import { readChildren } from '../rules/structure';
import { Run } from '../run';
import { fhirPathOf } from './fhirpath';
import { baseConstraints } from './invariants';
import { NATIVE } from './native';

const one = fc.constantFrom;
const some = (fields) => fc.record(fields, { requiredKeys: [] });
const list = (item) => fc.array(item, { minLength: 1, maxLength: 2 });
const resource = (resourceType, fields) => some(fields).map((rest) => ({ resourceType, ...rest }));

const reference = some({ reference: one('#a', '#b', 'Patient/1'), display: one('x') });
const moment = one('2020-01-01', '2021-06-01', '2019', '2022-01-01T10:00:00Z', '2022-01-01T10:30:00+01:00');
const meta = some({
  versionId: one('1', '2'),
  lastUpdated: one('2020-01-01T00:00:00Z'),
  security: one([{ code: 'R' }]),
});
const code = one('a', 'b').map((each) => ({ coding: [{ system: 'urn:x', code: each }] }));
const quantity = some({ value: one(1), comparator: one('<'), system: one('urn:x'), code: one('kg') });
const weight = fc.record({ value: one(1, 500, 2000), code: one('g', 'kg'), system: one('http://unitsofmeasure.org') });
const telecom = list(some({ system: one('phone'), value: one('1'), use: one('home', 'work') }));
const text = one({ status: 'generated' });
const contained = resource('Basic', { meta, text, contained: one([{ resourceType: 'Basic', id: 'c' }]) });

const anyResource = fc.oneof(
  resource('Patient', {
    contained: contained.map((inner) => [{ ...inner, id: 'a' }]),
    extension: list(some({ valueCode: one('a'), extension: one([{ url: 'a', valueCode: 'a' }]) })),
    managingOrganization: reference,
    photo: list(some({ data: one('QQ=='), contentType: one('a/b') })),
    contact: list(some({ telecom, period: some({ start: moment, end: moment }) })),
  }),
  resource('Organization', { meta, name: one('x'), telecom, address: list(some({ use: one('home', 'work') })) }),
  resource('Observation', {
    code,
    valueQuantity: quantity,
    dataAbsentReason: code,
    component: list(some({ code })),
    referenceRange: list(some({ low: quantity, age: fc.record({ low: weight, high: weight }) })),
  }),
  resource('Composition', {
    section: list(fc.oneof(some({ text, emptyReason: code, entry: list(reference) }), one({ title: 'x' }))),
  }),
  resource('MessageHeader', {}),
);
const entry = some({
  fullUrl: one('urn:a', 'urn:b', 'http://x/Patient/1/_history/1'),
  resource: anyResource,
  search: one({ mode: 'match' }),
  request: one({ method: 'GET' }),
  response: one({ status: '200' }),
});
const anyBundle = fc
  .tuple(
    one('document', 'message', 'transaction', 'batch-response', 'searchset', 'collection'),
    resource('Bundle', {
      identifier: some({ system: one('urn:x'), value: one('1') }),
      timestamp: one('2020-01-01T00:00:00Z'),
      total: one(1),
    }),
    list(fc.oneof(entry, entry, one({ fullUrl: 'urn:c' }))),
  )
  .map(([type, bundle, entries]) => ({ ...bundle, type, entry: entries }));

it('agrees with the published FHIRPath of each native invariant, both where it holds and where it fails', async () => {
  const outcomes = new Set();
  for (const version of ['R4', 'STU3'] as const) {
    const definitions = new Definitions(version, []);
    for (const sample of fc.sample(fc.oneof(anyBundle, anyResource), 300)) {
      const parsed = await parseResource(Buffer.from(JSON.stringify(sample)), { version });
      const run = new Run(parsed, definitions, 'error');
      run.nodes.push(new Node(definitions.model.resource(sample.resourceType), parsed.resource));
      for (const node of run.nodes) {
        readChildren(node, run);
        run.nodes.push(...node.children);
      }
      for (const node of run.nodes) {
        for (const { key, expression } of baseConstraints(node).filter((each) => NATIVE[each.key])) {
          // Where the FHIRPath gives nothing, it has no verdict to agree with.
          const published = fhirPathOf(run).test(node, expression);
          if (published === undefined) continue;
          if (NATIVE[key](node, run) !== published)
            throw new Error(`${version} ${key}: ${JSON.stringify(node.element)}`);
          outcomes.add(`${key} ${published}`);
        }
      }
    }
  }
  const keys = Object.keys(NATIVE).filter((key) => !key.startsWith('txt-'));
  expect(keys.flatMap((key) => [`${key} true`, `${key} false`]).filter((each) => !outcomes.has(each))).toEqual([]);
});
