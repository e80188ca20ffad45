import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/** By its bytes. Text that is neither UTF-16 nor UTF-8 is in the encoding that its XML declares, or else Windows's. */
export function decodeText(bytes: Buffer): string {
  const isWide = bytes.subarray(0, 64).includes(0) || ['fffe', 'feff'].includes(bytes.toString('hex', 0, 2));
  if (isWide || isUtf8(bytes)) return iconv.decode(bytes, isWide ? 'utf-16' : 'utf-8');
  const declared = /encoding=["']((?!utf|iso-8859-1["'])[\w-]+)/i.exec(bytes.toString('latin1', 0, 100))?.[1];
  return iconv.decode(bytes, declared && iconv.encodingExists(declared) ? declared : 'windows-1252');
}
