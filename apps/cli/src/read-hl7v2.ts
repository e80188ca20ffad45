import { Classifier } from '@gpdocs/classification';
import { isError, type Issue, OutcomeError } from '@gpdocs/fhir';
import { hl7v2Standard, type Hl7v2Settings } from '@gpdocs/hl7v2';
import { checkLetters, CheckPolicy, Findings, isWithdrawal, type Letter } from '@gpdocs/ingestion';
import { Settings } from '@gpdocs/platform';

/** Why the service would refuse a message, or else what it would read from it. Only the checks that need no inbox run. */
export async function readHl7v2(body: Buffer, own: Hl7v2Settings): Promise<Issue[]> {
  const settings = Settings.load(process.env, []);
  const standard = hl7v2Standard({ ...own, test: true });
  const findings = new Findings(new CheckPolicy(settings), standard);
  try {
    const { letters } = await standard.read({ body, practice: { ods: '' } }, findings);
    checkLetters(letters, settings.maxBodyBytes, findings);
    const { issues } = findings;
    return issues.some(isError) ? issues : [...letters.flatMap(describe), ...issues];
  } catch (error) {
    if (error instanceof OutcomeError) return error.issues;
    throw error;
  }
}

function describe(letter: Letter): Issue[] {
  const { identifiers, patient, organisation, replaces, appends, revises } = letter;
  const { type, queue } = new Classifier().classify(letter, []);
  const target = replaces?.value;
  const facts: [string, unknown][] = [
    ['Patient', [patient?.given.join(' '), patient?.family].filter(Boolean).join(' ')],
    ['NHS number', patient?.nhsNumber],
    ['Born', patient?.birthDate],
  ];
  if (isWithdrawal(letter)) facts.unshift(['Withdraws', target]);
  else {
    facts.unshift(['Letter', identifiers[0]?.value], ['Title', letter.title]);
    facts.push(
      ['Date', letter.date],
      ['Type', type?.code],
      ['Queue', queue],
      ['Priority', letter.urgent && 'urgent'],
      ['Author', letter.author],
      ['From', [organisation.name, organisation.ods].filter(Boolean).join(', ')],
      [revises ? 'A new version of' : 'Replaces', revises !== 'if-draft' && target],
      ['Adds to', appends?.value],
      ...letter.attachments.map(({ contentType, bytes, sha256 }): [string, string] => [
        'Attachment',
        `${contentType}, ${bytes.length} bytes, SHA-256 ${sha256}`,
      ]),
    );
  }
  return facts
    .filter(([, value]) => value)
    .map(([name, value]) => ({ severity: 'information', code: 'informational', text: `${name}: ${String(value)}` }));
}
