import { randomUUID } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as fhir from '@gpdocs/fhir';
import { ITK3_CODES, itk3Response } from '@gpdocs/itk3';
import * as validation from '@gpdocs/validation';
import { CORPUS, corpusFile, describeCorpus } from '../../support/corpus';
import { runCases } from './cases';
import differences from './differences.json';
import { issuesOf } from './support';

describeCorpus("HL7's validator cases", () => {
  it('get the verdict of the Java validator, but for the listed differences', async () => {
    const results = (await runCases({ fhir, validation })).filter(({ group }) => group !== 'definitions');
    const differing = results.filter(({ agrees }) => !agrees).map(({ name }) => name);
    expect(results.length).toBeGreaterThan(200);
    expect(differing.sort()).toEqual(Object.keys(differences).sort());
  });
});

describeCorpus("the NHS's examples under the NHS's profiles", () => {
  let validator;
  beforeAll(async () => {
    validator = await validation.Validator.load([join(CORPUS, 'send-document/profiles')]);
  });

  async function errorsIn(file) {
    const parsed = await fhir.parseResource(corpusFile(`send-document/${file}`), { version: 'STU3' });
    return (await validator.validate(parsed)).filter(fhir.isError).map(({ text }) => text);
  }

  it.each([
    ['v1-online-consultation-no-definition', /Add extension \(the slice MessageDefinition\)/],
    ['v1-online-consultation', /several in the Bundle match it/],
    ['v2-consultation', /Move extension before status/],
    ['v2-generic', /value set \S+NHSNumberVerificationStatus/],
    ['toc-discharge-emergency', /Add assertedDate/],
    ['toc-discharge-inpatient', /AdmissionMethod-1: it belongs on Encounter.hospitalization/],
    ['toc-header-without-payload', /Add type/],
  ])('shows the defect in %s', async (name, defect) => {
    expect(await errorsIn(`messages/${name}.xml`)).toContainEqual(expect.stringMatching(defect));
  });

  it.each(Object.keys(ITK3_CODES))('finds none in our own response %s', async (code) => {
    const submission = { id: randomUUID(), details: { envelope: { messageId: randomUUID() } } };
    const answer = { code, at: new Date(), diagnostics: 'Some detail.' };
    const response = itk3Response(submission, answer, { ods: 'Y99901', endpoint: 'urn:nhs:addressing:ods:Y99901' });
    const issues = await issuesOf(response, { version: 'STU3', format: 'xml', validator });
    expect(issues).toEqual([]);
  });

  it("finds none in the NHS's responses", async () => {
    const files = readdirSync(join(CORPUS, 'send-document/acks'));
    expect(files).not.toEqual([]);
    for (const file of files) expect([file, await errorsIn(`acks/${file}`)]).toEqual([file, []]);
  });
});
