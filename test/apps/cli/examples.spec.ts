import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseResource, serialise } from '@gpdocs/fhir';
import { Validator } from '@gpdocs/validation';
import * as build from '../../support/builders';

const validator = new Validator();

async function errorsIn(body, version) {
  const issues = await validator.validate(await parseResource(Buffer.from(body), { version }));
  return issues.filter(({ severity }) => severity === 'error' || severity === 'fatal');
}

it.each([
  ['discharge-summary.json', 'R4'],
  ['consultation-v1.xml', 'STU3'],
  ['send-document-v2.xml', 'STU3'],
])('the example %s is valid %s', async (file, version) => {
  expect(await errorsIn(readFileSync(join(__dirname, '../../../examples', file)), version)).toEqual([]);
});

it.each([
  ['gpTransaction', 'R4'],
  ['documentReference', 'R4'],
  ['mhdTransaction', 'R4'],
  ['r4Document', 'R4'],
  ['r4Message', 'R4'],
  ['sendDocument', 'STU3'],
  ['tocDocument', 'STU3'],
  ['tocMessage', 'STU3'],
])('the builder %s makes valid %s, bare and with options, in both formats', async (builder, version) => {
  const options = {
    careSetting: build.CARE_SETTINGS.cardiology,
    event: '32485007',
    status: 'preliminary',
    confidentiality: 'R',
    replaces: 'earlier',
    attachments: [
      build.pdf('Letter', 30_000),
      { bytes: Buffer.from('Note'), contentType: 'text/plain', title: 'Note' },
    ],
    payload: 'document',
    responseRequest: 'always',
  };
  for (const resource of [build[builder](), build[builder](options)]) {
    expect(await errorsIn(JSON.stringify(resource), version)).toEqual([]);
    expect(await errorsIn(serialise(resource, version, 'xml'), version)).toEqual([]);
  }
});
