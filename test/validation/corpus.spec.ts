import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as fhir from '@gpdocs/fhir';
import * as validation from '@gpdocs/validation';
import { CORPUS, corpusFile, describeCorpus } from '../support/corpus';
import { runCases } from './cases';
import differences from './differences.json';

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
    ['v1-online-consultation', /fullUrl of its own/],
    ['v2-consultation', /Move extension before status/],
    ['v2-generic', /value set \S+NHSNumberVerificationStatus/],
    ['toc-discharge-emergency', /Add assertedDate/],
    ['toc-discharge-inpatient', /AdmissionMethod-1: it belongs on Encounter.hospitalization/],
    ['toc-header-without-payload', /Add type/],
  ])('shows the defect in %s', async (name, defect) => {
    expect(await errorsIn(`messages/${name}.xml`)).toContainEqual(expect.stringMatching(defect));
  });

  it('finds none in the responses', async () => {
    const files = readdirSync(join(CORPUS, 'send-document/acks'));
    expect(files).not.toEqual([]);
    for (const file of files) expect([file, await errorsIn(`acks/${file}`)]).toEqual([file, []]);
  });
});
