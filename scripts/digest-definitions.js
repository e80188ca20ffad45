// Digests HL7's definitions, 400 MB as published, into one small file for each FHIR version under dist/definitions.
// A file is a line of JSON that gives each definition's offset and length, then the definitions, so that a reader
// parses only those it uses.
const { createHash } = require('node:crypto');
const { existsSync, mkdirSync, readFileSync, readdirSync, renameSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { withPresentTerminology } = require('./present-terminology');

const PACKAGES = { R4: 'hl7.fhir.r4.examples', STU3: 'hl7.fhir.r3.examples' };
const TERMINOLOGY = 'hl7.terminology.r4';
const FOLDER = join(__dirname, '..', 'dist', 'definitions');

const PROSE = new Set(
  `short definition comment requirements alias mapping example meaningWhenMissing orderMeaning isModifierReason
   isSummary mustSupport condition xpath description label source`.split(/\s+/),
);
const EXTENSIONS_KEPT = /fhir-type|regex|maxValueSet|bestpractice$/;

const pick = (object, names) => Object.fromEntries(names.split(' ').map((name) => [name, object[name]]));

function trim(part) {
  if (Array.isArray(part)) return part.map(trim);
  if (typeof part !== 'object') return part;
  const kept = {};
  for (const [name, value] of Object.entries(part)) {
    if (PROSE.has(name) || name.startsWith('_')) continue;
    if (name === 'extension') {
      const extensions = value.filter(({ url }) => EXTENSIONS_KEPT.test(url));
      if (extensions.length > 0) kept.extension = extensions;
    } else {
      kept[name] = /^(fixed|pattern|minValue|maxValue)/.test(name) ? value : trim(value);
    }
  }
  return kept;
}

function trimElement({ base, code: _code, ...element }) {
  // ele-1 stands on every element, and is checked natively.
  const constraint = element.constraint?.filter(({ key }) => key !== 'ele-1');
  return trim({
    ...element,
    ...(base && base.path !== element.path && { base: { path: base.path } }),
    isModifier: element.isModifier || undefined,
    constraint: constraint?.length ? constraint : undefined,
  });
}

function trimConcept(concept) {
  return {
    ...pick(concept, 'code display'),
    designation: concept.designation
      ?.filter(({ use }) => use?.code !== 'definition')
      .map((designation) => pick(designation, 'language value')),
    property: concept.property,
    concept: concept.concept?.map(trimConcept),
  };
}

function trimRule(rule) {
  return { ...pick(rule, 'system valueSet filter'), concept: rule.concept?.map(({ code }) => ({ code })) };
}

const DIGESTS = {
  StructureDefinition: (definition) =>
    definition.snapshot &&
    definition.kind !== 'logical' && {
      ...pick(definition, 'kind abstract type baseDefinition derivation context contextType contextInvariant'),
      snapshot: { element: definition.snapshot.element.map(trimElement) },
    },
  ValueSet: ({ compose }) =>
    compose && { compose: { include: compose.include?.map(trimRule), exclude: compose.exclude?.map(trimRule) } },
  CodeSystem: (system) => ({
    ...pick(system, 'content caseSensitive valueSet'),
    concept: system.concept?.map(trimConcept),
  }),
};

function* definitionsIn(folder) {
  for (const file of readdirSync(folder).sort()) {
    const resourceType = file.split('-')[0];
    if (!Object.hasOwn(DIGESTS, resourceType)) continue;
    const resource = JSON.parse(readFileSync(join(folder, file), 'utf8').replace(/^\uFEFF/, ''));
    const kept = resource.url && DIGESTS[resourceType](resource);
    if (kept) yield { ...pick(resource, 'resourceType url version'), ...kept };
  }
}

function digest(definitions) {
  const index = {};
  const lines = [];
  let offset = 0;
  for (const definition of definitions) {
    const line = Buffer.from(`${JSON.stringify(definition)}\n`);
    (index[definition.resourceType] ??= {})[definition.url] = [offset, line.length];
    lines.push(line);
    offset += line.length;
  }
  return Buffer.concat([Buffer.from(`${JSON.stringify(index)}\n`), ...lines]);
}

function digestDefinitions() {
  const manifests = Object.entries(PACKAGES).map(([version, name]) => [
    version,
    require.resolve(`${name}/package.json`),
  ]);
  const terminology = require.resolve(`${TERMINOLOGY}/package.json`);
  const hash = createHash('sha256');
  const scripts = [__filename, require.resolve('./present-terminology')];
  for (const file of [...scripts, terminology, ...manifests.map(([, manifest]) => manifest)])
    hash.update(readFileSync(file));
  const stamp = hash.digest('hex');
  const stampFile = join(FOLDER, 'stamp');
  const target = (version) => join(FOLDER, `${version}.ndjson`);
  const present = [stampFile, ...Object.keys(PACKAGES).map(target)].every((file) => existsSync(file));
  if (present && readFileSync(stampFile, 'utf8') === stamp) return;

  mkdirSync(FOLDER, { recursive: true });
  for (const [version, manifest] of manifests) {
    const partial = `${target(version)}.${process.pid}`;
    const own = definitionsIn(dirname(manifest));
    // STU3 knows these code systems by other URLs, which HL7 has left as they were.
    writeFileSync(
      partial,
      digest(version === 'R4' ? withPresentTerminology(own, definitionsIn(dirname(terminology))) : own),
    );
    renameSync(partial, target(version));
  }
  writeFileSync(stampFile, stamp);
}

module.exports = { digestDefinitions };
