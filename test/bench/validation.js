// Text to verdict, side by side with @medplum/core and JSON.parse, in one process.
const { randomBytes, randomUUID } = require('node:crypto');
const medplum = require('@medplum/core');
const { readJson } = require('@medplum/definitions');
const { isError, parseResource } = require('../../dist/libs/base/fhir/src');
const { Validator } = require('../../dist/libs/standards/validation/src');

const ROUNDS = 15;
const MS_PER_ROUND = 60;
const validator = new Validator();

const snomed = (code, display) => ({ coding: [{ system: 'http://snomed.info/sct', code, display }] });

function letterEntries(attachmentBytes) {
  const types = ['DocumentReference', 'Binary', 'Patient', 'Encounter', 'Practitioner', 'Organization'];
  const urls = Object.fromEntries(types.map((type) => [type, `urn:uuid:${randomUUID()}`]));
  const to = (type) => ({ reference: urls[type] });
  const resources = {
    DocumentReference: {
      masterIdentifier: { system: 'urn:ietf:rfc:3986', value: `urn:uuid:${randomUUID()}` },
      status: 'current',
      docStatus: 'final',
      type: snomed('373942005', 'Discharge summary'),
      subject: to('Patient'),
      date: '2026-03-02T10:15:00Z',
      author: [to('Practitioner')],
      custodian: to('Organization'),
      content: [{ attachment: { contentType: 'application/pdf', url: urls.Binary, title: 'Discharge summary' } }],
      context: { encounter: [to('Encounter')], practiceSetting: snomed('394579002', 'Cardiology') },
    },
    Binary: { contentType: 'application/pdf', data: randomBytes(attachmentBytes).toString('base64') },
    Patient: {
      identifier: [{ system: 'https://fhir.nhs.uk/Id/nhs-number', value: '9999999999' }],
      name: [{ use: 'official', family: 'Example', given: ['Ann'] }],
      telecom: [{ system: 'phone', value: '01632 960000', use: 'home' }],
      gender: 'female',
      birthDate: '1970-01-01',
      address: [{ line: ['1 Example Street'], city: 'Leeds', postalCode: 'ZZ99 3VZ' }],
    },
    Encounter: {
      status: 'finished',
      class: { system: 'http://terminology.hl7.org/CodeSystem/v3-ActCode', code: 'IMP' },
      subject: to('Patient'),
      period: { start: '2026-02-27T09:00:00Z', end: '2026-03-02T10:00:00Z' },
    },
    Practitioner: { name: [{ family: 'Example', given: ['B'], prefix: ['Dr'] }] },
    Organization: {
      identifier: [{ system: 'https://fhir.nhs.uk/Id/ods-organization-code', value: 'X99' }],
      name: 'Example Hospital',
    },
  };
  return types.map((type) => ({
    fullUrl: urls[type],
    resource: { resourceType: type, ...resources[type] },
    request: { method: 'POST', url: type },
  }));
}

function bundle(letters, attachmentBytes) {
  const entry = Array.from({ length: letters }, () => letterEntries(attachmentBytes)).flat();
  const text = JSON.stringify({ resourceType: 'Bundle', type: 'transaction', entry });
  const body = Buffer.from(text);
  // Read back from the bytes, so that it is one flat string, as a request's would be.
  return { body, text: body.toString() };
}

// Each starts from the form that suits it, bytes for ours and a string for the others.
const ours =
  ({ body }) =>
  async () => {
    const issues = await validator.validate(await parseResource(body, { version: 'R4' }));
    if (issues.some(isError)) throw new Error(issues[0].text);
  };
const theirs =
  ({ text }) =>
  () =>
    medplum.validateResource(JSON.parse(text));
const parseOnly =
  ({ text }) =>
  () =>
    JSON.parse(text);

const tenTimes = (run) => async () => {
  for (let time = 0; time < 10; time++) await run();
};

/** The median milliseconds of each. They take turns, so that a busy machine slows all alike. The first rounds warm up. */
async function race(...runners) {
  const times = runners.map(() => []);
  for (let round = -10; round < ROUNDS; round++) {
    for (const [index, run] of runners.entries()) {
      const start = performance.now();
      let runs = 0;
      for (; performance.now() - start < MS_PER_ROUND; runs++) await run();
      if (round >= 0) times[index].push((performance.now() - start) / runs);
    }
  }
  return times.map((each) => each.sort((a, b) => a - b)[ROUNDS >> 1]);
}

const row = (name, [gpdocs, other], against) => ({
  input: name,
  'gpdocs, ms': Number(gpdocs.toPrecision(3)),
  against,
  'its ms': Number(other.toPrecision(3)),
  'gpdocs / it': Number((gpdocs / other).toPrecision(2)),
});

async function main() {
  for (const file of ['types', 'resources']) {
    medplum.indexStructureDefinitionBundle(readJson(`fhir/r4/profiles-${file}.json`));
  }
  const letter = bundle(1, 75_000);
  const large = bundle(1, 10 * 2 ** 20);
  console.log('Validation, from text to verdict, with invariants on');
  console.table([
    row('6 entries, 100 KB of base64', await race(ours(letter), theirs(letter)), '@medplum/core'),
    row('6 entries, a 10 MB attachment', await race(ours(large), parseOnly(large)), 'JSON.parse'),
    row(
      '6,000 entries',
      await race(ours(bundle(1000, 30)), tenTimes(ours(bundle(100, 30)))),
      'gpdocs, 10 times on 600',
    ),
  ]);
}

void main();
