// npm run bench [-- NAME...]. Each prints its table. A figure means most beside the one measured with it.
const { execFileSync } = require('node:child_process');
const { cpus, totalmem } = require('node:os');
require('./typescript');

const runAlone = (script) => execFileSync(process.execPath, [require.resolve(script)], { stdio: 'inherit' });

const BENCHMARKS = {
  validation: () => runAlone('./validation'),
  speed: () => require('./speed').run(),
  checks: () => require('./checks').run(),
  size: () => require('./size').run(),
  large: () => require('./large').run(),
  hl7: () => require('./hl7').run(),
  sending: () => require('./sending').run(),
  scale: () => require('./scale').run(),
  pages: () => runAlone('./pages'),
  faults: () => require('./faults').run(),
  upgrade: () => require('./upgrade').run(),
};
// The others take minutes and gigabytes, so they run only when named.
const USUAL = ['validation', 'speed', 'checks', 'size', 'large', 'hl7', 'sending'];

async function main(names) {
  const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
  if (unknown) throw new Error(`${unknown} is none of ${Object.keys(BENCHMARKS).join(', ')}`);
  console.log(
    `Node ${process.version}, ${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`,
  );
  await require('../support/global-setup').default();
  try {
    for (const name of names) {
      console.log(`\n== ${name}`);
      await BENCHMARKS[name]();
    }
  } finally {
    await globalThis.stopPostgres();
  }
}

main(process.argv.length > 2 ? process.argv.slice(2) : USUAL).catch((error) => {
  console.error(error);
  process.exit(1);
});
