import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const TESTS = join(__dirname, '..');

it('names tests that exist for every hazard', () => {
  const page = readFileSync(join(TESTS, '../docs/evidence/hazards.md'), 'utf8');
  const hazards = page.split('\n').filter((line) => /^\| (?!How it could happen|-)/.test(line));
  const named = hazards.flatMap((row) => row.split('|').at(-2).trim().replaceAll('`', '').split(', '));

  expect(hazards).not.toEqual([]);
  expect(named.filter((name) => !existsSync(join(TESTS, `${name}.spec.ts`)))).toEqual([]);
});
