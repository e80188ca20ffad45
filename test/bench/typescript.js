// Lets the benchmarks use the tests' TypeScript builders outside jest, whose sandbox would slow the load down.
const { existsSync } = require('node:fs');
const Module = require('node:module');
const { join } = require('node:path');
const { transformFileSync } = require('@swc/core');
const { expect } = require('expect');
const { compilerOptions } = require('../../tsconfig.json');

globalThis.expect = expect;

require.extensions['.ts'] = (module, file) => {
  const options = { jsc: { target: 'es2022', parser: { syntax: 'typescript' } }, module: { type: 'commonjs' } };
  module._compile(transformFileSync(file, options).code, file);
};

const resolve = Module._resolveFilename;
const built = (_, name) =>
  compilerOptions.paths['@gpdocs/*']
    .map((path) => join(__dirname, '../../dist', path.replace('*', name)))
    .find(existsSync);
Module._resolveFilename = (request, ...rest) => resolve(request.replace(/^@gpdocs\/(.+)/, built), ...rest);
