// node test/compatibility/capture.js NAME FOLDER: adds releases/NAME, from the built release in FOLDER. Needs pg_dump.
require('../bench/typescript');

const [name, folder] = process.argv.slice(2);
if (!name || !folder) {
  console.error('Usage: node test/compatibility/capture.js NAME FOLDER');
  process.exit(2);
}
require('./capture-release.ts')
  .captureRelease(name, folder)
  .catch((error) => {
    console.error(error);
    process.exitCode = 1;
  });
