import { DOCX, isExecutable } from './media-types';

/** An Office Open XML file whose first parts do not say which program made it. */
export const OFFICE_PACKAGE = 'application/x-ooxml';

const HEAD_BYTES = 1024;
const ZIP_HEAD_BYTES = 16 * 1024;
const ZIP_ENTRY = 'PK\x03\x04';
const COMPOUND_FILE = '\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1';

const SIGNATURES: [leading: string, type: string][] = [
  ['\x89PNG\r\n\x1a\n', 'image/png'],
  ['\xff\xd8\xff', 'image/jpeg'],
  ['II*\0', 'image/tiff'],
  ['MM\0*', 'image/tiff'],
  ['II+\0', 'image/tiff'],
  ['MM\0+', 'image/tiff'],
  ['GIF87a', 'image/gif'],
  ['GIF89a', 'image/gif'],
  ['\x1f\x8b', 'application/gzip'],
  ['\x7fELF', 'application/x-elf'],
  ['\xfe\xed\xfa\xce', 'application/x-mach-binary'],
  ['\xfe\xed\xfa\xcf', 'application/x-mach-binary'],
  ['\xce\xfa\xed\xfe', 'application/x-mach-binary'],
  ['\xcf\xfa\xed\xfe', 'application/x-mach-binary'],
  // Java classes share this one with universal Mach-O files.
  ['\xca\xfe\xba\xbe', 'application/x-mach-binary'],
  ['\xca\xfe\xba\xbf', 'application/x-mach-binary'],
  ['\0asm', 'application/wasm'],
  ['dex\n03', 'application/vnd.android.dex'],
  ['L\0\0\0\x01\x14\x02\0', 'application/x-ms-shortcut'],
];

const TEXT_OPENINGS: [opening: RegExp, type: string][] = [
  [/^#![ \t]*\//, 'text/x-shellscript'],
  [/^@echo\s+o(ff|n)\b/i, 'application/x-bat'],
  [/^<\?php\s/i, 'application/x-php'],
  [/^%PDF-/, 'application/pdf'],
  [/^\{\\rtf/, 'application/rtf'],
  [/^<(!doctype\s+html|html|head|body|div|p|h[1-6]|table)[\s>]/i, 'text/html'],
  [/^<(\?xml\s|!--|!doctype\s|[a-z_][\w.:-]*(\s|\/?>))/i, 'text/xml'],
  [/^\{\s*"/, 'application/json'],
];

/** The first field of the class that a compound file's root names. */
const COMPOUND_CLASSES = new Map([
  [0x000c1084, 'application/x-msi'],
  [0x000c1086, 'application/x-msi'],
  [0x00020810, 'application/vnd.ms-excel'],
  [0x00020820, 'application/vnd.ms-excel'],
  [0x64818d10, 'application/vnd.ms-powerpoint'],
  [0x00020d0b, 'application/vnd.ms-outlook'],
]);

const ZIP_PARTS: [prefix: string, type: string][] = [
  ['META-INF/MANIFEST.MF', 'application/java-archive'],
  ['AndroidManifest.xml', 'application/vnd.android.package-archive'],
  ['word/', DOCX],
  ['xl/', 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'],
  ['ppt/', 'application/vnd.openxmlformats-officedocument.presentationml.presentation'],
  ['[Content_Types].xml', OFFICE_PACKAGE],
  ['_rels/', OFFICE_PACKAGE],
  ['docProps/', OFFICE_PACKAGE],
];

// eslint-disable-next-line no-control-regex -- these characters are what tells binary data from text
const BINARY_CHARACTER = /[\0-\x08\x0e-\x19\x1c-\x1f]/;

/** The type that the leading bytes show. The work does not grow with the file. */
export function detectType(bytes: Buffer, charset?: string): string | undefined {
  if (bytes.length === 0) return undefined;
  const head = bytes.toString('latin1', 0, HEAD_BYTES);
  if (head.startsWith('MZ') && BINARY_CHARACTER.test(head)) return 'application/x-msdownload';
  if (head.startsWith(ZIP_ENTRY)) return zipType(bytes.subarray(0, ZIP_HEAD_BYTES));
  if (head.startsWith(COMPOUND_FILE)) return compoundType(bytes);
  const signed = SIGNATURES.find(([leading]) => head.startsWith(leading))?.[1];
  const type = signed ?? textType(decode(bytes, head, charset));
  return !signed && !(type && isExecutable(type)) && isLatePdf(bytes, head, type) ? 'application/pdf' : type;
}

/** A PDF after a print spooler's or a web server's lines. Text that only quotes the header does not end as a PDF does. */
function isLatePdf(bytes: Buffer, head: string, type: string | undefined): boolean {
  const header = /%PDF-\d\.\d[ \t]*[\r\n%]/.exec(head);
  if (!header) return false;
  const startsLine = /[\r\n]/.test(head.charAt(header.index - 1));
  return type === undefined || (type === 'text/plain' && startsLine) || bytes.subarray(-32).includes('%%EOF');
}

/** PDF readers look this far for the header, and some generators put a few bytes before it. */
export function hasPdfHeader(bytes: Buffer): boolean {
  return bytes.subarray(0, HEAD_BYTES).includes('%PDF-');
}

function decode(bytes: Buffer, head: string, charset: string | undefined): string {
  if (head.startsWith('\xef\xbb\xbf')) return head.slice(3);
  const marked = head.startsWith('\xff\xfe') ? 'utf-16le' : head.startsWith('\xfe\xff') ? 'utf-16be' : undefined;
  const wide = marked ?? (charset?.startsWith('utf-16') && head.includes('\0') ? charset : undefined);
  return wide ? new TextDecoder(wide).decode(bytes.subarray(0, HEAD_BYTES)) : head;
}

function textType(head: string): string | undefined {
  const start = head.trimStart();
  const type = TEXT_OPENINGS.find(([opening]) => opening.test(start))?.[1];
  if (type === 'application/json' && start.includes('"resourceType"')) return 'application/fhir+json';
  if (type === 'text/xml' && /<html[\s>]/i.test(start)) return 'text/html';
  return type ?? (BINARY_CHARACTER.test(start) ? undefined : 'text/plain');
}

function zipType(head: Buffer): string {
  const names: string[] = [];
  for (let at = 0; at >= 0 && at + 30 <= head.length; at = head.indexOf(ZIP_ENTRY, at + 30, 'latin1')) {
    names.push(head.toString('latin1', at + 30, at + 30 + Math.min(head.readUInt16LE(at + 26), 64)));
  }
  return ZIP_PARTS.find(([prefix]) => names.some((name) => name.startsWith(prefix)))?.[1] ?? 'application/zip';
}

/** Word documents and Windows installers share a container, whose header says where the root entry is. */
function compoundType(bytes: Buffer): string {
  const classAt = bytes.length < 512 ? Infinity : (bytes.readUInt32LE(48) + 1) * 2 ** bytes.readUInt16LE(30) + 80;
  const named = classAt + 4 <= bytes.length ? COMPOUND_CLASSES.get(bytes.readUInt32LE(classAt)) : undefined;
  return named ?? 'application/msword';
}
