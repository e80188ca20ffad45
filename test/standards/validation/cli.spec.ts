import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { serialise } from '@gpdocs/fhir';
import { create } from 'tar';
import { ROOT, runCli } from '../../support/cli';

const PROFILE = 'http://example.org/named';
const folder = mkdtempSync(join(tmpdir(), 'gpdocs-validate-'));
const validate = (...args) => runCli(['validate', ...args], {}, folder);

beforeAll(async () => {
  const profile = {
    resourceType: 'StructureDefinition',
    url: PROFILE,
    type: 'Patient',
    baseDefinition: 'http://hl7.org/fhir/StructureDefinition/Patient',
    differential: { element: [{ path: 'Patient.name', min: 1 }] },
  };
  const files = {
    'good.json': '{"resourceType":"Patient"}',
    'bad.xml': '<Patient xmlns="http://hl7.org/fhir">\n<birthDate value="01/02/1970"/></Patient>',
    'broken/cut.json': '{"resourceType":"ValueSet",\n"url":',
    'stu3.json': '{"resourceType":"Binary","contentType":"a/b","content":"QUJD"}',
    'named.xml': serialise(profile, 'R4', 'xml'),
    'package/package.json': '{"name":"example","fhirVersions":["4.0.1"]}',
    'package/StructureDefinition-named.json': JSON.stringify(profile),
    'package/example/cut.json': '{"resourceType":"ValueSet",',
  };
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  await create({ gzip: true, cwd: folder, file: join(folder, 'example.tgz') }, ['package']);
});

afterAll(() => rmSync(folder, { recursive: true }));

it("passes the project's examples, telling STU3 by its profiles", async () => {
  const files = ['discharge-summary.json', 'send-document-v2.xml'].map((name) => join(ROOT, 'examples', name));
  const { code, stdout } = await validate(...files);
  expect(stdout).toMatch(/json: valid FHIR R4.*xml: valid FHIR STU3/s);
  expect(code).toBe(0);
});

it('prints the file, line, path and what to change, for every file', async () => {
  const { code, stdout } = await validate('bad.xml', 'broken/cut.json', 'good.json');
  expect(stdout.trimEnd().split('\n')).toEqual([
    'bad.xml:2: error: Patient.birthDate: Give a real date, as YYYY-MM-DD, YYYY-MM or YYYY. Found "01/02/1970".',
    'bad.xml: invalid FHIR R4 (1 error, 0 warnings)',
    'broken/cut.json:2: error: The JSON is malformed: it ends where a value should follow.',
    'broken/cut.json: invalid FHIR R4 (1 error, 0 warnings)',
    'good.json: valid FHIR R4 (0 errors, 0 warnings)',
  ]);
  expect(code).toBe(1);
});

it('prints an OperationOutcome with --json', async () => {
  const { code, stdout } = await validate('stu3.json', '--fhir', 'stu3', '--json');
  expect(JSON.parse(stdout)).toMatchObject({ resourceType: 'OperationOutcome', issue: [{ severity: 'information' }] });
  expect(code).toBe(0);
});

it.each([
  ['a file', ['--profile', 'named.xml']],
  ['a folder', ['--load', 'package', '--profile', PROFILE]],
  ['a packed package', ['--load', 'example.tgz', '--profile', PROFILE]],
])('takes a profile from %s', async (_name, args) => {
  expect(await validate('good.json', ...args)).toMatchObject({ code: 1, stdout: expect.stringContaining('Add name') });
});

it.each([
  [['absent.json', 'bad.xml'], /Cannot read absent.json: there is no such file/],
  [['good.json', '--fhir', 'R5'], /R4 or STU3/],
  [['good.json', '--load', 'absent'], /absent: there is no such file or folder/],
  [['good.json', '--load', 'broken'], /cut.json, line 2: The JSON is malformed/],
  [['good.json', '--profile', 'good.json'], /must hold one StructureDefinition/],
])('exits 2 for the wrong call %j', async (args, cause) => {
  expect(await validate(...args)).toMatchObject({ code: 2, stderr: expect.stringMatching(cause) });
});
