// Compiles apps/ and libs/ into dist/, with the files that they read at run time beside them.
const { execFileSync } = require('node:child_process');
const { cpSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { digestDefinitions } = require('./digest-definitions');

const root = join(__dirname, '..');

function run(script, ...args) {
  execFileSync(process.execPath, [script, ...args], { cwd: root, stdio: 'inherit' });
}

function copyAssets() {
  const filter = (path) => statSync(path).isDirectory() || !path.endsWith('.ts');
  cpSync(join(root, 'libs'), join(root, 'dist', 'libs'), { recursive: true, filter });
}

try {
  run(require.resolve('@nestjs/cli/bin/nest.js'), 'build');
  copyAssets();
  digestDefinitions();
} catch (error) {
  // A compiler that failed has already said why.
  if (error.status === undefined) throw error;
  process.exitCode = 1;
}
