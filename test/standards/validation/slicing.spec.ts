import { Validator } from '@gpdocs/validation';
import { faultsOf, issuesOf, observation, patient, profile, sliced, url } from './support';

const system = url('colours');
const coded = (code, more = {}) => ({ coding: [{ system, code }], ...more });
const listing = (...codes) => ({ include: [{ system, concept: codes.map((code) => ({ code })) }] });
const valueSet = (name, compose) => ({ resourceType: 'ValueSet', url: url(name), compose });
const bound = (name, strength = 'required') => ({
  binding: { strength, valueSet: name[0] === '#' ? name : url(name) },
});
const parts = (...components) => observation({ component: components });
const [red, blue] = [{ code: coded('red') }, { code: coded('blue') }];
const valued = (component) => ({ ...component, valueString: 'x' });

const SUPPORT = [
  valueSet('reds', listing('red', 'scarlet')),
  valueSet('blues', listing('blue')),
  valueSet('every-colour', { include: [{ system }] }),
  valueSet('warm', { include: [{ system, filter: [{ property: 'concept', op: 'is-a', value: 'warm' }] }] }),
  profile('red-seen', { 'Observation.code': bound('reds') }),
  profile('blue-seen', { 'Observation.code': bound('blues') }),
];

function optionsFor(elements, more = {}) {
  const main = profile('main', elements, more);
  return { validator: new Validator([...SUPPORT, main].map((resource) => ({ resource }))), profiles: [main.url] };
}

/** A slice whose members must have a value, so that a member which is not seen as one lets a fault pass. */
const components = (path, rules, { slice = {}, slicing = {}, type = 'value' } = {}) => ({
  'Observation.component': sliced(type, path, slicing),
  'Observation.component:red': slice,
  ...Object.fromEntries(Object.entries(rules).map(([id, rule]) => [`Observation.component:red.${id}`, rule])),
  'Observation.component:red.value[x]': { min: 1 },
});
const members = (...codes) =>
  observation({
    contained: codes.map((code, n) => observation({ id: `m${n}`, code: coded(code) })),
    hasMember: codes.map((_, n) => ({ reference: `#m${n}` })),
  });
const targets = (type, path, ...names) => ({
  'Observation.hasMember': sliced(type, path),
  'Observation.hasMember:one': { min: 1, max: '1', type: [{ code: 'Reference', targetProfile: names.map(url) }] },
});

it.each(
  [
    ['a binding at the path', components('code', { code: bound('reds') }), parts(valued(red), blue), parts(red)],
    [
      'a binding above the path',
      components('code.coding.code', { code: bound('reds') }),
      parts(valued(red), blue),
      parts(red),
    ],
    [
      'a binding below the path',
      components('code', { 'code.coding': bound('reds'), 'code.text': { min: 1 } }),
      parts(blue),
      parts(valued(red)),
    ],
    [
      'the parts of a Coding, whatever else is wrong with it',
      {
        'Observation.code.coding': sliced('pattern', '$this'),
        'Observation.code.coding:red': {},
        'Observation.code.coding:red.system': { fixedUri: system },
        'Observation.code.coding:red.code': bound('reds'),
        'Observation.code.coding:red.display': { min: 1 },
      },
      observation(blue),
      observation(red),
    ],
    [
      'a fixed system, and a binding above the code',
      {
        'Observation.code.coding': {
          slicing: { discriminator: ['system', 'code'].map((path) => ({ type: 'value', path })), rules: 'open' },
        },
        'Observation.code.coding:red': { min: 1, ...bound('reds') },
        'Observation.code.coding:red.system': { fixedUri: system },
      },
      observation({ code: { coding: [...red.code.coding, ...blue.code.coding] } }),
      observation(blue),
    ],
    [
      'nothing, in a closed slicing with no slices',
      { 'Observation.component': sliced('value', 'code', { rules: 'closed' }) },
      observation(),
      parts(red),
    ],
    [
      'a binding that is not required',
      components('code', { code: bound('reds', 'extensible') }),
      parts(blue),
      parts(red),
    ],
    [
      'a value set that the profile contains',
      components('code', { code: bound('#own') }),
      parts(valued(red), blue),
      parts(red),
      { contained: [{ resourceType: 'ValueSet', id: 'own', compose: listing('red') }] },
    ],
    [
      'all of a code system that is not loaded',
      components('code', { code: bound('every-colour') }),
      parts(valued(red)),
      parts(red),
    ],
    [
      'a value set that cannot be expanded, where the slice needs its one candidate',
      components('code', { code: bound('warm') }, { slice: { min: 1 } }),
      parts(red, valued(red)),
      parts(red),
    ],
    [
      'a value set that cannot be expanded, with too few candidates',
      components('code', { code: bound('warm') }, { slice: { min: 2 } }),
      parts(valued(red), valued(red)),
      parts(valued(red), { code: { text: 'x' } }),
    ],
    [
      'a value set that cannot be expanded, in a closed slicing',
      components('code', { code: bound('warm') }, { slicing: { rules: 'closed' } }),
      parts(valued(red)),
      parts(red),
    ],
    [
      'the bindings of alternative targets',
      targets('value', 'resolve().code', 'red-seen', 'blue-seen'),
      members('blue'),
      members('red', 'blue'),
    ],
    [
      'a binding on a choice',
      {
        'Observation.value[x]': sliced('value', '$this', { rules: 'closed' }),
        'Observation.value[x]:red': { type: [{ code: 'CodeableConcept' }], ...bound('reds') },
        'Observation.value[x]:blue': { type: [{ code: 'CodeableConcept' }], ...bound('blues') },
      },
      observation({ valueCodeableConcept: coded('blue') }),
      observation({ valueCodeableConcept: coded('green') }),
    ],
    [
      'the default slice',
      {
        ...components('code', { code: bound('reds') }, { slicing: { rules: 'closed' } }),
        'Observation.component:@default': { max: '1' },
      },
      parts(valued(red), blue),
      parts(blue, blue),
    ],
    [
      'the absence of an outer element',
      {
        'Patient.contact': sliced('exists', 'name.family'),
        'Patient.contact:nameless': {},
        'Patient.contact:nameless.name': { max: '0' },
        'Patient.contact:nameless.gender': { min: 1 },
      },
      patient({ contact: [{ name: { family: 'A' } }] }),
      patient({ contact: [{ address: { city: 'Leeds' } }] }),
    ],
  ].map((row) => Object.assign(Array(5).fill({}), row)),
)('tells a slice by %s', async (_name, elements, good, bad, more) => {
  const options = optionsFor(elements, more);
  expect(await faultsOf(good, options)).toEqual([]);
  expect(await faultsOf(bad, options)).toHaveLength(1);
});

it.each([
  ['a value set that is not loaded', components('code', { code: bound('absent') }), parts(red), /Which component/],
  [
    'a kind of discriminator that FHIR lacks',
    components('code', {}, { type: 'position' }),
    parts(red),
    /Which component/,
  ],
  ['a path that FHIR does not allow', components("code.coding.where(code='red')", {}), parts(red), /Which component/],
  ['a slice that says nothing at its path', components('code', {}), parts(red), /no fixed value/],
  [
    "a target's profile that is not loaded",
    targets('value', 'resolve().code', 'absent'),
    members('red'),
    /Which hasMember/,
  ],
  [
    'a target that is not here',
    targets('profile', 'resolve()', 'red-seen'),
    observation({ hasMember: [{ reference: 'Observation/1' }] }),
    /a resource that is not here/,
  ],
  [
    "a target's profile, with the target elsewhere",
    { 'Observation.hasMember': { type: [{ code: 'Reference', targetProfile: [url('red-seen')] }] } },
    observation({ hasMember: [{ reference: 'Observation/1' }] }),
    /not checked against .*red-seen/,
  ],
  [
    'a rule in words alone',
    { Observation: { constraint: [{ key: 'x-1', severity: 'error', human: 'Be kind' }] } },
    observation(),
    /x-1 was not checked/,
  ],
  ['implicit rules', { Observation: {} }, observation({ implicitRules: url('rules') }), /implicit rules/],
])('says that it cannot check %s', async (_name, elements, resource, text) => {
  expect(await issuesOf(resource, optionsFor(elements))).toContainEqual(
    expect.objectContaining({ severity: 'warning', code: 'not-supported', text: expect.stringMatching(text) }),
  );
});

describe("HL7's shared terminology", () => {
  const married = (code) =>
    patient({
      maritalStatus: { coding: [{ system: 'http://terminology.hl7.org/CodeSystem/v3-MaritalStatus', code }] },
    });

  it('has the codes added since R4', async () => {
    expect(await issuesOf(married('C'))).toEqual([]);
    expect(await faultsOf(married('Z'))).toEqual(['Patient.maritalStatus.coding[0].code']);
  });

  it('keeps the codes dropped since R4', async () => {
    const coding = [{ system: 'http://terminology.hl7.org/CodeSystem/adverse-event-seriousness', code: 'Serious' }];
    expect(await issuesOf(observation({ code: { coding } }))).toEqual([]);
  });
});
