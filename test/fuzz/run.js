// npm run fuzz [-- NAME...]. Each input that is mishandled is saved, and `npm run fuzz -- NAME FILE` tries it again.
const { existsSync, mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
require('../bench/typescript');
const { fuzz } = require('./fuzz');
const { TARGETS } = require('./targets');

const { GPDOCS_FUZZ_SECONDS = 600, GPDOCS_TEST_SEED = String(Date.now()) } = process.env;
const FOLDER = join(__dirname, '../../.data/fuzz');

async function main(names) {
  if (names[1] && existsSync(names[1])) return console.log(await TARGETS[names[0]]().check(readFileSync(names[1])));
  const unknown = names.find((name) => !Object.hasOwn(TARGETS, name));
  if (unknown) throw new Error(`${unknown} is none of ${Object.keys(TARGETS).join(', ')}`);
  mkdirSync(FOLDER, { recursive: true });
  for (const name of names) {
    const end = Date.now() + GPDOCS_FUZZ_SECONDS * 1000;
    const { inputs, outcomes, findings } = await fuzz(TARGETS[name](), GPDOCS_TEST_SEED, () => Date.now() < end);
    console.log(`${name}, seed ${GPDOCS_TEST_SEED}: ${inputs} inputs, ${outcomes} outcomes, ${findings.size} findings`);
    for (const [n, [kind, { input }]] of [...findings].entries()) {
      const file = join(FOLDER, `${name}-${GPDOCS_TEST_SEED}-${n}`);
      writeFileSync(file, input);
      console.log(`  ${kind}\n    ${file}`);
      process.exitCode = 1;
    }
  }
}

main(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TARGETS)).catch((error) => {
  console.error(error);
  process.exit(1);
});
