// Loaded into each replica before the service, as a heap is comparable only after a full collection. It answers each
// line of stdin with the process's memory.
const { createInterface } = require('node:readline');
const { setFlagsFromString } = require('node:v8');
const { runInNewContext } = require('node:vm');

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

createInterface(process.stdin).on('line', () => {
  collectGarbage();
  console.log(JSON.stringify({ probe: 'memory', ...process.memoryUsage() }));
});
process.stdin.unref();
