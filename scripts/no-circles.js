// An ESLint rule against circles of imports. The import plugins pass over those of types, which tangle a reader as much.
// Only relative imports are followed, as the order of the floors allows no circle between libraries.
const { existsSync, readFileSync, statSync } = require('node:fs');
const { dirname, relative, resolve } = require('node:path');
const { preProcessFile } = require('typescript');

const known = new Map();

function importsIn(file, text) {
  return preProcessFile(text).importedFiles.flatMap(({ fileName, pos }) => {
    const path = resolve(dirname(file), fileName.replace(/\.js$/, ''));
    const target = fileName.startsWith('.') && [`${path}.ts`, resolve(path, 'index.ts')].find(existsSync);
    return target ? { target, pos } : [];
  });
}

function importsOf(file) {
  const { mtimeMs } = statSync(file);
  if (known.get(file)?.mtimeMs !== mtimeMs) {
    known.set(file, { mtimeMs, imports: importsIn(file, readFileSync(file, 'utf8')) });
  }
  return known.get(file).imports;
}

/** The shortest chain of imports from one file to another, if there is one. */
function chainBetween(from, to) {
  const chains = new Map([[from, [from]]]);
  for (const [file, chain] of chains) {
    if (file === to) return chain;
    for (const { target } of importsOf(file)) if (!chains.has(target)) chains.set(target, [...chain, target]);
  }
}

module.exports = {
  meta: { type: 'problem', messages: { circle: 'This import leads back here: {{chain}}.' } },
  create: ({ filename, sourceCode, report }) => ({
    Program() {
      for (const { target, pos } of importsIn(filename, sourceCode.text)) {
        const chain = chainBetween(target, filename)?.map((file) => relative(dirname(filename), file));
        if (chain)
          report({ loc: sourceCode.getLocFromIndex(pos), messageId: 'circle', data: { chain: chain.join(' > ') } });
      }
    },
  }),
};
