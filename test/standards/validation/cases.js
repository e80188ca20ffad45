// HL7's validator test cases, and our verdict on each. The libraries are passed in, so that this runs over dist/ or source.
const { existsSync, readFileSync } = require('node:fs');
const { join, resolve } = require('node:path');
const { parse } = require('csv-parse/sync');

const corpus = resolve(__dirname, '../../..', process.env.GPDOCS_CORPUS ?? '../shared/data');
const folder = join(corpus, 'validator-cases');
const present = existsSync(join(folder, 'cases.tsv'));

/** A receiver of letters is never sent these, so they are counted apart. */
const DEFINITIONS = new Set(
  'StructureDefinition SearchParameter CodeSystem ValueSet CapabilityStatement OperationDefinition PlanDefinition Questionnaire'.split(
    ' ',
  ),
);

const listed = (cell) => (cell === '-' ? [] : cell.split(',').map((file) => join(folder, file)));

async function judge(row, { fhir, validation }) {
  const loaded = (await Promise.all(listed(row.profile_files).map(validation.loadDefinitions))).flat();
  const asked = (await Promise.all(listed(row.validate_against).map(validation.loadDefinitions))).flat();
  const validator = new validation.Validator([...loaded, ...asked]);
  try {
    const parsed = await fhir.parseResource(readFileSync(join(folder, row.file)), { version: row.version });
    const issues = await validator.validate(parsed, { profiles: asked.map(({ resource }) => resource.url) });
    return { type: parsed.resource.resourceType, errors: issues.filter(fhir.isError) };
  } catch (error) {
    if (error instanceof fhir.OutcomeError) return { errors: error.issues };
    throw error;
  }
}

async function runCases(libraries) {
  const rows = parse(readFileSync(join(folder, 'cases.tsv')), { delimiter: '\t', columns: true, quote: false });
  const results = [];
  for (const row of rows) {
    const { type, errors } = await judge(row, libraries);
    const verdict = errors.length === 0 ? 'valid' : 'invalid';
    const group = DEFINITIONS.has(type) ? 'definitions' : row.tier;
    results.push({ name: row.name, group, verdict, agrees: verdict === row.expected, errors, row });
  }
  return results;
}

module.exports = { corpus, present, runCases };
