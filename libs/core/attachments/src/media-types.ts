export const UNKNOWN = 'application/octet-stream';
export const DOCX = 'application/vnd.openxmlformats-officedocument.wordprocessingml.document';

/** The types that a practice can be expected to open, each with the other spellings that senders use. */
const SUPPORTED: Record<string, string[]> = {
  'application/pdf': [
    'application/x-pdf',
    'application/acrobat',
    'application/vnd.pdf',
    'text/pdf',
    'image/pdf',
    'pdf',
  ],
  'application/msword': ['application/vnd.ms-word', 'application/ms-word', 'application/x-msword', 'application/doc'],
  [DOCX]: ['application/docx'],
  // The first is the spelling in the Send Document guide.
  'application/rtf': ['application/mswrtford', 'text/rtf', 'application/x-rtf', 'text/richtext'],
  'image/png': ['image/x-png'],
  'image/jpeg': ['image/jpg', 'image/pjpeg'],
  'image/tiff': ['image/tif', 'image/x-tiff', 'image/x-tif', 'application/tiff'],
  'text/plain': ['text/txt', 'application/text', 'application/txt'],
  'text/html': ['application/xhtml+xml', 'application/html', 'text/htm'],
  'text/xml': [],
  'application/xml': ['application/x-xml'],
  'application/fhir+json': ['application/json+fhir'],
  'application/fhir+xml': ['application/xml+fhir'],
};

const PROPER_NAMES = new Map(
  Object.entries(SUPPORTED).flatMap(([type, aliases]) => aliases.map((alias) => [alias, type] as const)),
);

/** What web servers and mail systems call a file whose type they do not know. */
const SAYS_NOTHING = /^(\w+\/(x-)?(octet-?stream|binary|unknown|attachment|save|(force-?|file-)?download))?$/;

/** Subtypes of programs and scripts, without their `x-` or `vnd.`, under any top-level type. */
const EXECUTABLE_SUBTYPES = new Set(
  `msdownload msdos-program msdos-windows dosexec exe winexe ms-dos-executable microsoft.portable-executable
  executable pie-executable elf sharedlib mach-binary msi ms-installer ms-shortcut ms-application hta
  java-archive java-vm java-applet java-jnlp-file android.package-archive android.dex apple-diskimage wasm
  sh csh bash shellscript bat msdos-batch powershell javascript ecmascript jscript vbscript vbs
  python python-code script.python perl ruby php httpd-php tcl applescript shockwave-flash`.split(/\s+/),
);

const TYPE_NAME = /^[a-z0-9][a-z0-9!#$&^_.+-]{0,126}\/[a-z0-9][a-z0-9!#$&^_.+-]{0,126}$/;
const CHARSET = /^\s*charset\s*=\s*"?([a-z0-9_.-]{1,40})"?\s*$/;
const LONGEST_DECLARATION = 1024;

export interface Declaration {
  /** Undefined when what was declared is no media type at all. */
  type: string | undefined;
  charset: string | undefined;
}

export function readDeclaration(declared = ''): Declaration {
  const [name = '', ...parameters] = declared.slice(0, LONGEST_DECLARATION).toLowerCase().split(';');
  const type = PROPER_NAMES.get(name.trim()) ?? (SAYS_NOTHING.test(name.trim()) ? UNKNOWN : name.trim());
  const charset = parameters.map((parameter) => CHARSET.exec(parameter.trim())?.[1]).find(isCharset);
  return { type: TYPE_NAME.test(type) ? type : undefined, charset };
}

export function isSupported(type: string): boolean {
  return Object.hasOwn(SUPPORTED, type);
}

export function isExecutable(type: string): boolean {
  const subtype = type.slice(type.indexOf('/') + 1).replace(/^(x-|vnd\.)/, '');
  return EXECUTABLE_SUBTYPES.has(subtype) || subtype.includes('.macroenabled');
}

export function isText(type: string): boolean {
  return type.startsWith('text/') || /[/+](xml|json)$/.test(type);
}

/** Valid means one that a browser knows. */
function isCharset(label: string | undefined): boolean {
  if (label === undefined) return false;
  try {
    new TextDecoder(label);
    return true;
  } catch {
    return false;
  }
}
