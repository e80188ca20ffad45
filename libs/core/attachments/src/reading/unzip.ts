import { type UnzipFileInfo, unzipSync } from 'fflate';

const MOST_BYTES = 64 * 1024 * 1024;

/** The wanted files of a zip, by name. There are none if the bytes are no zip. */
export function unzip(zip: Buffer, isWanted: (name: string) => boolean = () => true): Map<string, Buffer> {
  if (zip.toString('latin1', 0, 2) !== 'PK') return new Map();
  const plainName = (name: string): string => name.replaceAll('\\', '/');
  let size = 0;
  // A file is given the room that it declares and no more, so the declared sizes bound the memory.
  const filter = ({ name, originalSize }: UnzipFileInfo): boolean => {
    if (!isWanted(plainName(name))) return false;
    if ((size += originalSize) > MOST_BYTES)
      throw Object.assign(new RangeError('The zip holds too much.'), { code: 'ERR_BUFFER_TOO_LARGE' });
    return true;
  };
  const files = Object.entries(unzipSync(zip, { filter }));
  return new Map(
    files.map(([name, file]) => [plainName(name), Buffer.from(file.buffer, file.byteOffset, file.length)]),
  );
}
