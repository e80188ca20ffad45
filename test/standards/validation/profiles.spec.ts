import { Validator } from '@gpdocs/validation';
import {
  bundle,
  CORE,
  faultsOf,
  issuesOf,
  narrative,
  observation,
  patient,
  profile,
  sliced,
  url,
  urn,
} from './support';

const rule = (expression) => ({ constraint: [{ key: 'x-1', severity: 'error', human: 'A rule', expression }] });
const coded = (code) => ({ coding: [{ system: url('colours'), code }] });
const identifiers = (...systems) => patient({ identifier: systems.map((name) => ({ system: url(name), value: '1' })) });
const ucum = (value, code) => ({ value, code, system: 'http://unitsofmeasure.org' });
const containing = (target, more = {}) =>
  observation({ contained: [{ ...target, id: 't' }], subject: { reference: '#t' }, ...more });

const SUPPORT = [
  profile('named', { 'Patient.name': { min: 1 } }),
  profile('surnamed', { 'HumanName.family': { min: 1 } }),
  profile(
    'eyes',
    {
      'Extension.extension:left': { min: 1 },
      'Extension.extension:left.url': { fixedUri: 'left' },
      'Extension.extension:left.valueCode': {},
    },
    { context: [{ type: 'fhirpath', expression: 'Patient.where(active)' }] },
  ),
  {
    resourceType: 'CodeSystem',
    url: url('colours'),
    content: 'complete',
    concept: [{ code: 'red', display: 'Red', concept: [{ code: 'scarlet' }, { code: 'pink' }] }, { code: 'blue' }],
  },
  {
    resourceType: 'ValueSet',
    url: url('reds'),
    compose: {
      include: [{ system: url('colours'), filter: [{ property: 'concept', op: 'is-a', value: 'red' }] }],
      exclude: [{ system: url('colours'), concept: [{ code: 'pink' }] }],
    },
  },
];
const reds = { binding: { strength: 'required', valueSet: url('reds') } };
const eyes = (part, active = true) =>
  patient({ active, extension: [{ url: url('eyes'), extension: [].concat(part) }] });
const left = { url: 'left', valueCode: 'blue' };
const twoSystems = (more) => ({
  'Patient.identifier': sliced('value', 'system', more),
  'Patient.identifier:a': { min: 1, max: '1' },
  'Patient.identifier:a.system': { fixedUri: url('a') },
  'Patient.identifier:b': {},
  'Patient.identifier:b.system': { fixedUri: url('b') },
});

const optionsFor = (main, ...others) => ({
  validator: new Validator([...SUPPORT, ...others, main].map((resource) => ({ resource }))),
  profiles: [main.url],
});

it.each([
  ['a minimum', { 'Patient.name.family': { min: 1 } }, patient(), [patient({ name: [{ text: 'A' }] })]],
  ['a maximum', { 'Patient.identifier': { max: '1' } }, identifiers('a'), [identifiers('a', 'b')]],
  [
    'a fixed value',
    { 'Observation.code': { fixedCodeableConcept: coded('red') } },
    observation({ code: coded('red') }),
    [observation({ code: { ...coded('red'), text: 'x' } })],
  ],
  [
    'a pattern',
    { 'Observation.code': { patternCodeableConcept: coded('red') } },
    observation({ code: { ...coded('red'), text: 'x' } }),
    [observation({ code: coded('blue') })],
  ],
  [
    'a binding',
    { 'Observation.code': reds },
    observation({ code: coded('scarlet') }),
    [observation({ code: coded('pink') }), observation({ code: coded('blue') }), observation()],
  ],
  [
    'a display',
    { Observation: {} },
    observation({ code: coded('red') }),
    [observation({ code: { coding: [{ ...coded('red').coding[0], display: 'Blue' }] } })],
  ],
  [
    'a type',
    { 'Observation.value[x]': { type: [{ code: 'string' }] } },
    observation({ valueString: 'x' }),
    [observation({ valueBoolean: true })],
  ],
  [
    'a length',
    { 'Patient.name.text': { maxLength: 2 } },
    patient({ name: [{ text: '😀😀' }] }),
    [patient({ name: [{ text: 'abc' }] })],
  ],
  [
    'a regular expression',
    { 'Patient.id': { extension: [{ url: `${CORE}regex`, valueString: '\\d+' }] } },
    patient({ id: '1' }),
    [patient({ id: '1a' })],
  ],
  [
    'a limit in other units',
    { 'Observation.valueQuantity': { maxValueQuantity: ucum(1, 'kg') } },
    observation({ valueQuantity: ucum(900, 'g') }),
    [observation({ valueQuantity: ucum(1100, 'g') }), observation({ valueQuantity: ucum(1, 'm') })],
  ],
  [
    'a limit on a date',
    { 'Patient.birthDate': { minValueDate: '1900-01-01' } },
    patient({ birthDate: '1900' }),
    [patient({ birthDate: '1899-12' })],
  ],
  [
    "a type's profile",
    { 'Patient.name': { type: [{ code: 'HumanName', profile: [url('surnamed')] }] } },
    patient({ name: [{ family: 'A' }] }),
    [patient({ name: [{ text: 'A' }] })],
  ],
  [
    "a target's profile",
    { 'Observation.subject': { type: [{ code: 'Reference', targetProfile: [url('named')] }] } },
    containing(patient({ name: [{ text: 'A' }] })),
    [containing(patient()), containing({ resourceType: 'Device' })],
  ],
  [
    'an invariant on a primitive',
    { 'Patient.name.given': rule('length() > 1') },
    patient({ name: [{ given: ['Al'] }] }),
    [patient({ name: [{ given: ['Al', 'B'] }] })],
  ],
  [
    "a pattern in Java's syntax",
    { 'Patient.id': rule("matches('^[0-9]+\\\\:?$')") },
    patient({ id: '1' }),
    [patient({ id: 'a' })],
  ],
  [
    'resolve()',
    { Observation: rule('subject.resolve().active') },
    containing(patient({ active: true })),
    [containing(patient({ active: false }))],
  ],
  [
    'memberOf()',
    { Observation: rule(`code.memberOf('${url('reds')}')`) },
    observation({ code: coded('red') }),
    [observation({ code: coded('blue') })],
  ],
  ['conformsTo()', { Patient: rule(`conformsTo('${url('named')}')`) }, patient({ name: [{ text: 'A' }] }), [patient()]],
  ['open slices', twoSystems({}), identifiers('c', 'b', 'a'), [identifiers('b'), identifiers('a', 'a')]],
  ['closed slices', twoSystems({ rules: 'closed' }), identifiers('b', 'a'), [identifiers('a', 'c')]],
  [
    'ordered slices',
    twoSystems({ ordered: true, rules: 'openAtEnd' }),
    identifiers('a', 'b', 'c'),
    [identifiers('b', 'a'), identifiers('c', 'a')],
  ],
  [
    'slices by pattern',
    {
      'Observation.category': sliced('pattern', '$this'),
      'Observation.category:red': { min: 1, patternCodeableConcept: coded('red') },
    },
    observation({ category: [coded('blue'), coded('red')] }),
    [observation({ category: [coded('blue')] })],
  ],
  [
    'slices by binding',
    { 'Observation.category': sliced('value', '$this'), 'Observation.category:red': { max: '1', ...reds } },
    observation({ category: [coded('blue'), coded('red')] }),
    [observation({ category: [coded('scarlet'), coded('red')] })],
  ],
  [
    'slices by existence',
    {
      'Patient.name': sliced('exists', 'family'),
      'Patient.name:full': { min: 1 },
      'Patient.name:full.family': { min: 1 },
    },
    patient({ name: [{ text: 'A' }, { family: 'B' }] }),
    [patient({ name: [{ text: 'A' }] })],
  ],
  [
    'slices by type',
    {
      'Bundle.entry': sliced('type', 'resource'),
      'Bundle.entry:p': { min: 1 },
      'Bundle.entry:p.resource': { type: [{ code: 'Patient' }] },
    },
    bundle('collection', [observation(), patient()]),
    [bundle('collection', [observation()])],
  ],
  [
    "slices by a target's profile",
    {
      'Observation.focus': sliced('profile', 'resolve()'),
      'Observation.focus:p': { min: 1, type: [{ code: 'Reference', targetProfile: [url('named')] }] },
    },
    containing(patient({ name: [{ text: 'A' }] }), { focus: [{ reference: '#t' }] }),
    [containing(patient(), { focus: [{ reference: '#t' }] })],
  ],
  [
    'an extension, with its parts and context',
    { 'Patient.extension:eyes': { min: 1, type: [{ code: 'Extension', profile: [url('eyes')] }] } },
    eyes(left),
    [patient(), eyes(left, false), eyes({ url: 'left', valueString: 'x' }), eyes([left, { ...left, url: 'third' }])],
  ],
  [
    'narrative by language',
    { 'Patient.text': { extension: [{ url: `${CORE}narrative-language-control`, valueCode: 'cy' }] } },
    patient({ text: narrative('<div lang="cy">x</div>') }),
    [patient({ text: narrative('x') })],
  ],
])('applies %s', async (_name, elements, good, bad) => {
  const options = optionsFor(profile('main', elements));
  expect(await issuesOf(good, options)).toEqual([]);
  for (const resource of bad) expect(await faultsOf(resource, options)).toHaveLength(1);
});

it('builds on the profile that it derives from, slices too', async () => {
  const derived = profile('main', { 'Patient.identifier:a.use': { min: 1 } }, { baseDefinition: url('base') });
  const options = optionsFor(derived, profile('base', twoSystems({})));
  expect(await faultsOf(identifiers('b', 'a'), options)).toEqual(['Patient.identifier[1].use']);
  expect(await faultsOf(identifiers('b'), options)).toEqual(['Patient.identifier']);
});

it('applies the profile that an inner resource claims, and refuses one of another type', async () => {
  const meta = { profile: [`${url('named')}|2.0`] };
  const { validator } = optionsFor(SUPPORT[0]);
  const faults = await faultsOf(bundle('collection', [patient({ meta }), observation({ meta })]), { validator });
  expect(faults.sort()).toEqual(['Bundle.entry[0].resource.name', 'Bundle.entry[1].resource']);
});

it('comes to an end on a long circle of references', async () => {
  const linked = profile('main', {
    'Patient.link.other': { type: [{ code: 'Reference', targetProfile: [url('main')] }] },
  });
  const link = (n) => [{ type: 'seealso', other: { reference: urn((n + 1) % 2000) } }];
  const patients = Array.from({ length: 2000 }, (_, n) => patient({ meta: { profile: [url('main')] }, link: link(n) }));
  expect(await faultsOf(bundle('collection', patients), { validator: optionsFor(linked).validator })).toEqual([]);
});

it.each([
  ['a base', profile('main', { Observation: {} }, { baseDefinition: url('absent') })],
  [
    'a value set',
    profile('main', { 'Observation.code': { binding: { strength: 'required', valueSet: url('absent') } } }),
  ],
  ['an invariant', profile('main', { Observation: rule('nonsense(') })],
  ['a target', profile('main', { Observation: rule('subject.resolve().active') })],
])('warns of %s that it cannot check', async (_name, main) => {
  const issues = await issuesOf(
    observation({ code: coded('red'), subject: { reference: 'Patient/1' } }),
    optionsFor(main),
  );
  expect(issues).toMatchObject([{ severity: 'warning', code: 'not-supported' }]);
});
