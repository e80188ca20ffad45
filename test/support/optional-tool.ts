import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The full path of a program, given as a path or as a name to look for on PATH. */
export function findTool(binary: string): string | undefined {
  const folders = /[\\/]/.test(binary) ? ['.'] : (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.flatMap((folder) => [resolve(folder, binary), resolve(folder, `${binary}.exe`)]).find(isProgram);
}

/**
 * A suite that needs a program which Node does not bring; `tests` is given its full path. Without the program the
 * suite says that it was skipped, or fails if GPDOCS_TEST_ALL=1. Of several names, the first that is found serves.
 */
export function describeWithTool(
  binary: string | string[],
  howToGet: string,
  name: string,
  tests: (path: string) => void,
): void {
  const names = [binary].flat();
  const path = names.map(findTool).find(Boolean);
  if (path) return describe(name, () => tests(path));

  const why = `${names[0]} was not found. To get it: ${howToGet}`;
  describe(name, () => {
    if (process.env.GPDOCS_TEST_ALL === '1') {
      it(`has ${names[0]}, as GPDOCS_TEST_ALL=1 lets nothing be skipped`, () => {
        throw new Error(why);
      });
    } else {
      // Jest prints neither the names nor the console of a file whose tests were all skipped.
      process.stderr.write(`Skipped "${name}": ${why}\n`);
      it.skip(why, () => {});
    }
  });
}
