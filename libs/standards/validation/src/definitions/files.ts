import { readdir, readFile, stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, join, relative, sep } from 'node:path';
import type * as Tar from 'tar';

export interface DefinitionFile {
  path: string;
  bytes: Buffer;
}

/** Hidden files, and the folders in which a FHIR package keeps what is not a definition. */
const IGNORED = /(^|\/)(\.[^/.][^/]*|package\/(examples?|other|openapi|xml))(\/|$)/;

const isWanted = (name: string): boolean => /\.(json|xml)$/i.test(name) && !IGNORED.test(name);
const isArchive = (name: string): boolean => /\.(tgz|tar\.gz)$/i.test(name);

/** The JSON and XML files of a file, a folder or a packed FHIR package, grouped by the package they came in. */
export async function readSource(path: string): Promise<DefinitionFile[][]> {
  if (!(await stat(path)).isDirectory()) {
    const bytes = await readFile(path);
    return [bytes[0] === 0x1f && bytes[1] === 0x8b ? await unpack(path) : [{ path, bytes }]];
  }
  const loose: DefinitionFile[] = [];
  const packed: DefinitionFile[][] = [];
  for (const name of (await readdir(path, { recursive: true })).sort()) {
    const file = join(path, name);
    const within = relative(path, file).split(sep).join('/');
    if (isArchive(name)) packed.push(await unpack(file));
    else if (isWanted(basename(path) === 'package' ? `package/${within}` : within) && (await stat(file)).isFile()) {
      loose.push({ path: file, bytes: await readFile(file) });
    }
  }
  return [...packed, loose];
}

/** Reads into memory, so no name in the archive is ever a path on disk. */
async function unpack(archive: string): Promise<DefinitionFile[]> {
  const { list } = createRequire(__filename)('tar') as typeof Tar;
  const files: Promise<DefinitionFile>[] = [];
  await list({
    file: archive,
    strict: true,
    onReadEntry: (entry) => {
      if (entry.type !== 'File' || !isWanted(entry.path)) return;
      files.push(entry.concat().then((bytes) => ({ path: join(archive, entry.path), bytes })));
    },
  });
  return Promise.all(files);
}
