import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ROOT } from './cli';

/** Public examples that belong to their publishers, and so stay outside the project. */
export const CORPUS = resolve(ROOT, process.env.GPDOCS_CORPUS ?? '../shared/data');

/** Without the corpus its tests are skipped, except in CI with GPDOCS_CORPUS set, where they fail. */
export function describeCorpus(name: string, tests: () => void) {
  if (existsSync(CORPUS)) return describe(name, tests);
  const absent = `No corpus at ${CORPUS}: set GPDOCS_CORPUS to run "${name}".`;
  if (process.env.CI && process.env.GPDOCS_CORPUS) throw new Error(absent);
  process.stderr.write(`${absent}\n`);
  it.skip(name, () => undefined);
}

export function corpusFile(path: string): Buffer {
  return readFileSync(join(CORPUS, path));
}

export function corpusTable(path: string): Record<string, string>[] {
  const [names, ...rows] = corpusFile(path)
    .toString()
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.split('\t'));
  return rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
}
