import { ok } from 'node:assert';
import { isError, OutcomeError } from '@gpdocs/fhir';
import { checkLetters, CheckPolicy, Findings, type Standard } from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';

const settings = Settings.load({}, []);
const policy = new CheckPolicy(settings);

/** The first steps of the pipeline. Bytes must give whole letters, or a refusal that says why. */
export async function readLetters(standard: Standard, body: Buffer) {
  const findings = new Findings(policy, standard);
  let reading;
  try {
    reading = await standard.read({ body, practice: { ods: 'Y99901' } }, findings);
    checkLetters(reading.letters, settings.maxBodyBytes, findings);
    findings.throwIfRefused();
  } catch (error) {
    if (!(error instanceof OutcomeError) || error.status >= 500) throw error;
    const { text } = error.issues.find(isError);
    ok(text && !/\[object |\bNaN\b/.test(text), 'A refusal does not say why.');
    return { refusal: error, outcome: outcomeOf(text) };
  }
  const { letters } = reading;
  ok(letters.length > 0, 'Nothing was refused, and yet there is no letter.');
  for (const { attachments, patientKey, enteredInError } of letters) {
    ok(enteredInError || attachments.length > 0, 'A letter has no attachment.');
    ok(enteredInError || patientKey, 'A letter has no patient.');
  }
  await reading.files?.();
  const ids = letters.map((_, n) => String(n));
  reading.locate?.('0', ids);
  return { letters, issues: findings.issues, outcome: `read ${outcomeOf(findings.issues[0]?.text ?? '')}` };
}

/** Without the names that a sentence quotes, or each would count as new. */
const outcomeOf = (text: string) => text.replace(/\S*[^\sa-z,.]\S*/g, '').slice(0, 60);
