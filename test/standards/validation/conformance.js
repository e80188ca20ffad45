// Prints how our verdicts compare with the HL7 Java validator's: `npm run conformance`.
const fhir = require('../../../dist/libs/base/fhir/src');
const validation = require('../../../dist/libs/standards/validation/src');
const { corpus, present, runCases } = require('./cases');
const differences = require('./differences.json');

const TITLES = { base: 'base tier', profile: 'profile tier', definitions: 'definitions (outside our job)' };

function tally(results) {
  const agreed = results.filter(({ agrees }) => agrees).length;
  const wrongly = (verdict) => results.filter((result) => !result.agrees && result.verdict === verdict).length;
  return {
    cases: results.length,
    agree: agreed,
    '%': Number(((100 * agreed) / results.length).toFixed(1)),
    'false accepts': wrongly('valid'),
    'false rejects': wrongly('invalid'),
  };
}

async function main() {
  if (!present) {
    console.error(`There is no validator-cases/cases.tsv in ${corpus}. Set GPDOCS_CORPUS to the folder that has it.`);
    process.exitCode = 2;
    return;
  }
  const results = await runCases({ fhir, validation });
  const rows = Object.entries(TITLES).map(([name, title]) => [
    title,
    tally(results.filter(({ group }) => group === name)),
  ]);
  console.table(Object.fromEntries(rows));
  for (const { name, group, agrees, verdict, errors } of results) {
    if (agrees || group === 'definitions') continue;
    const reason = differences[name] ?? `UNEXPLAINED. ${errors[0]?.text ?? ''}`;
    console.log(`false ${verdict === 'valid' ? 'accept' : 'reject'}  ${name}: ${reason}`);
    if (!differences[name]) process.exitCode = 1;
  }
}

void main();
