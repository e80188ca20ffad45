// Validates every clinical example in HL7's R4 and STU3 packages, and prints the refusals by cause: `npm run examples:hl7`.
// With --all, it names every refused file and fault.
const { readFileSync, readdirSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { isError, OutcomeError, parseResource } = require('../../../dist/libs/base/fhir/src');
const { Validator } = require('../../../dist/libs/standards/validation/src');

const PACKAGES = { R4: 'hl7.fhir.r4.examples', STU3: 'hl7.fhir.r3.examples' };

/** The specification's own machinery, and other definitions. */
const NOT_CLINICAL = new Set(
  `CapabilityStatement CodeSystem CompartmentDefinition ConceptMap DataElement ExampleScenario GraphDefinition
   ImplementationGuide NamingSystem OperationDefinition PlanDefinition Questionnaire SearchParameter StructureDefinition
   StructureMap TerminologyCapabilities TestScript ValueSet`.split(/\s+/),
);

const holdsDefinitions = ({ entry }) => entry?.some(({ resource }) => NOT_CLINICAL.has(resource?.resourceType));

async function errorsIn(bytes, version, validator) {
  try {
    return (await validator.validate(await parseResource(bytes, { version }))).filter(isError);
  } catch (error) {
    if (error instanceof OutcomeError) return error.issues;
    throw error;
  }
}

/** A sentence without its URLs and lists, so that faults of one kind fall together. */
const causeOf = ({ text }) => text.replace(/(https?|urn):\S+?(?=[,:.]?( |$))/g, '…').replace(/: .*/, '');

async function runPackage(version, name, validator) {
  const folder = dirname(require.resolve(`${name}/package.json`));
  const causes = new Map();
  const counts = { run: 0, refused: 0 };
  for (const file of readdirSync(folder).sort()) {
    const type = /^([A-Z]\w+)-.*\.json$/.exec(file)?.[1];
    if (!type || NOT_CLINICAL.has(type)) continue;
    const bytes = readFileSync(join(folder, file));
    if (type === 'Bundle' && holdsDefinitions(JSON.parse(new TextDecoder().decode(bytes)))) continue;
    const errors = await errorsIn(bytes, version, validator);
    counts.run++;
    if (errors.length > 0) counts.refused++;
    for (const error of errors) {
      const files = causes.get(causeOf(error)) ?? new Map();
      if (!files.has(file)) files.set(file, error);
      causes.set(causeOf(error), files);
    }
  }

  console.log(`\n${version}: ${counts.run} clinical examples, ${counts.refused} refused`);
  for (const [cause, files] of [...causes].sort((a, b) => b[1].size - a[1].size)) {
    console.log(`${String(files.size).padStart(5)}  ${cause}`);
    for (const [file, { expression, found }] of [...files].slice(0, process.argv.includes('--all') ? undefined : 2)) {
      console.log(`         ${file}  ${expression}  ${found === undefined ? '' : JSON.stringify(found)}`);
    }
  }
}

async function main() {
  const validator = new Validator();
  for (const [version, name] of Object.entries(PACKAGES)) await runPackage(version, name, validator);
}

void main();
