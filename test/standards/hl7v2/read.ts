import { OutcomeError } from '@gpdocs/fhir';
import { hl7v2Standard } from '@gpdocs/hl7v2';
import { checkOf, CheckPolicy, Findings, isAdvice } from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';

const policy = new CheckPolicy(Settings.load({}, []));
const inWords = ({ expression, text }) => `${expression}: ${text}`;

/** What the standard makes of a message. Anything thrown but a refusal fails the test. */
export async function read(message: string | Buffer, settings = {}, charset?: string) {
  const standard = hl7v2Standard({ test: true, ...settings });
  const findings = new Findings(policy, standard);
  const submission = { body: Buffer.from(message), charset, practice: { ods: 'Y99901' } };
  const { letters = [], issues = findings.issues } = await standard.read(submission, findings).catch((error) => {
    if (!(error instanceof OutcomeError) || error.status >= 500) throw error;
    return error;
  });
  const errors = issues.filter(({ severity }) => severity === 'error');
  return {
    letters,
    letter: letters[0],
    errors: errors.map(inWords),
    advice: issues.filter(isAdvice).map(inWords),
    flags: issues.filter((issue) => !errors.includes(issue)).flatMap((issue) => checkOf(issue) ?? []),
  };
}

/** The bytes of each attachment of a message that must pass. */
export async function filesOf(message: string | Buffer) {
  const { letters, errors } = await read(message);
  expect(errors).toEqual([]);
  return letters.flatMap(({ attachments }) => attachments.map(({ bytes }) => bytes));
}
