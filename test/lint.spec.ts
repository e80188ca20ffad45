import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { ROOT } from './support/cli';

const [FLOOR, CIRCLE] = ['no-restricted-imports', 'gpdocs/no-circles'];

/** Each file of a made-up house, what it holds, and the rule that it breaks. */
const CASES = [
  ['libs/channels/new/src/down.ts', `import '@gpdocs/r4';\nimport '@gpdocs/inbox';\nimport 'pg';`, undefined],
  ['libs/core/ingestion/src/along.ts', `import '@gpdocs/inbox';\nimport '@gpdocs/storage';`, undefined],
  ['libs/core/inbox/src/up.ts', `import '@gpdocs/r4';`, FLOOR],
  ['libs/core/inbox/src/back-along.ts', `import '@gpdocs/ingestion';`, FLOOR],
  ['libs/core/inbox/src/later.ts', `void import('@gpdocs/mesh');`, 'no-restricted-syntax'],
  ['libs/base/cache/src/up.ts', `export type * from '@gpdocs/inbox';`, FLOOR],
  ['libs/channels/mesh/src/across.ts', `import '@gpdocs/new';`, FLOOR],
  ['libs/channels/new/src/across.ts', `import '@gpdocs/mesh';`, FLOOR],
  ['libs/channels/mesh/src/past-the-door.ts', `import '@gpdocs/inbox/feed';`, FLOOR],
  ['libs/channels/mesh/src/by-path.ts', `import '../../../core/inbox/src';`, FLOOR],
  ['libs/base/storage/src/app.ts', `import '../../../../apps/api/src';`, FLOOR],
  ['apps/api/src/by-path.ts', `import '../../../libs/core/inbox/src';`, FLOOR],
  ['libs/standards/r4/src/stores.ts', `import '@gpdocs/storage';`, FLOOR],
  ['libs/standards/cda/src/calls.ts', `import 'node:https';`, FLOOR],
  ['libs/core/inbox/src/one.ts', `import './two';`, CIRCLE],
  ['libs/core/inbox/src/two/index.ts', `import '../three';`, CIRCLE],
  ['libs/core/inbox/src/three.ts', `export type * from './one';`, CIRCLE],
  ['libs/core/inbox/src/into-circle.ts', `import './one';`, undefined],
];

let house: string, results;

beforeAll(() => {
  house = mkdtempSync(join(tmpdir(), 'gpdocs-test-lint-'));
  for (const file of ['eslint.config.mjs', 'scripts']) cpSync(join(ROOT, file), join(house, file), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(house, 'node_modules'), 'junction');
  writeFileSync(join(house, 'tsconfig.json'), JSON.stringify({ compilerOptions: { strict: true, types: [] } }));
  for (const [file, text] of CASES) {
    mkdirSync(dirname(join(house, file)), { recursive: true });
    writeFileSync(join(house, file), text);
  }
  const eslint = [join(ROOT, 'node_modules/eslint/bin/eslint.js'), '--format', 'json', 'apps', 'libs'];
  const { status, stdout, stderr } = spawnSync(process.execPath, eslint, { cwd: house, encoding: 'utf8' });
  if (status !== 1) throw new Error(`ESLint exited with ${status}: ${stderr}`);
  results = JSON.parse(stdout);
});
afterAll(() => rmSync(house, { recursive: true }));

it.each(CASES)('lint judges %s, which holds %j, by the rule %s', (file, _text, rule) => {
  const { messages } = results.find(({ filePath }) => filePath.endsWith(join(file)));
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(rule ? [rule] : []);
});
