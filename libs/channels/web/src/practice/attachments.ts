import { isUtf8 } from 'node:buffer';
import { buffer } from 'node:stream/consumers';
import type { FastifyReply } from 'fastify';
import iconv from 'iconv-lite';
import { canPreview } from '@gpdocs/attachments';
import { isMislabelledUtf8 } from '@gpdocs/fhir';
import { type Content, type Described, parseMediaType, sendBytes } from '@gpdocs/http';

type Viewer = 'pdf' | 'image' | 'text' | 'html' | 'preview';

export interface FileDescription {
  kind: string;
  extension: string;
  size: number;
  /** Absent if it can only be downloaded. */
  viewer?: Viewer;
}

const KINDS = new Map<string, [kind: string, extension: string, viewer?: Viewer]>([
  ['application/pdf', ['PDF', 'pdf', 'pdf']],
  ['image/png', ['PNG image', 'png', 'image']],
  ['image/jpeg', ['JPEG image', 'jpg', 'image']],
  ['text/plain', ['Text', 'txt', 'text']],
  ['text/html', ['Web page', 'html', 'html']],
  ['image/tiff', ['TIFF image', 'tif']],
  ['application/msword', ['Word document', 'doc']],
  ['application/vnd.openxmlformats-officedocument.wordprocessingml.document', ['Word document', 'docx']],
  ['application/rtf', ['Rich text document', 'rtf']],
  ['text/xml', ['XML', 'xml']],
  ['application/xml', ['XML', 'xml']],
  ['application/fhir+xml', ['FHIR XML', 'xml']],
  ['application/fhir+json', ['FHIR JSON', 'json']],
  ['application/json', ['JSON', 'json']],
  ['application/zip', ['Zip archive', 'zip']],
  ['application/vnd.ms-excel', ['Excel workbook', 'xls']],
  ['application/vnd.openxmlformats-officedocument.spreadsheetml.sheet', ['Excel workbook', 'xlsx']],
  ['image/gif', ['GIF image', 'gif']],
  ['image/bmp', ['Bitmap image', 'bmp']],
  ['text/csv', ['CSV table', 'csv']],
]);

/** Text and HTML are read whole before they are shown. */
const MOST_TEXT_BYTES = 8 * 1024 * 1024;
const LOADS_NOTHING = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'";
const SANDBOXED = `sandbox; ${LOADS_NOTHING}; style-src 'unsafe-inline'; img-src data:`;
const ISOLATING = {
  'content-security-policy': SANDBOXED,
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-dns-prefetch-control': 'off',
};

export function describeFile({ contentType, size }: Described): FileDescription {
  const [kind, extension, viewer] = KINDS.get(parseMediaType(contentType).type) ?? ['File', 'bin'];
  const tooLong = (viewer === 'text' || viewer === 'html') && size > MOST_TEXT_BYTES;
  return {
    kind,
    extension,
    size,
    viewer: canPreview({ contentType, size }) ? 'preview' : tooLong ? undefined : viewer,
  };
}

/** Whether its viewer is given it decoded, and not byte for byte. */
export function isShownAsText(content: Described): boolean {
  return ['text', 'html'].includes(describeFile(content).viewer ?? '');
}

/** `name` is ours, and has no extension. The sender's title could name the patient, or end in `.exe`. */
export function sendDownload(reply: FastifyReply, content: Content, name: string): Promise<void> {
  return sendBytes(reply.headers(headers(content, 'attachment', name)), content);
}

export async function sendForViewer(reply: FastifyReply, content: Content, name: string): Promise<void> {
  const { viewer } = describeFile(content);
  if (!viewer || viewer === 'preview') return sendDownload(reply, content, name);
  void reply.headers(headers(content, 'inline', name));
  // Browsers start no PDF viewer in a sandbox. With nosniff, these bytes can reach nothing but that viewer.
  if (viewer === 'pdf') return sendBytes(reply.header('content-security-policy', LOADS_NOTHING), content);
  if (viewer === 'image') return sendBytes(reply, content);

  const bytes = await buffer(content.stream);
  const text = decode(bytes, parseMediaType(content.contentType).parameters.get('charset'), viewer);
  await reply
    .type(`text/${viewer === 'html' ? 'html' : 'plain'}; charset=utf-8`)
    .send(viewer === 'html' ? withoutConnections(text) : text);
}

export async function sendSandboxed(reply: FastifyReply, html: string): Promise<void> {
  await reply.headers(ISOLATING).type('text/html; charset=utf-8').send(withoutConnections(html));
}

/**
 * Under any policy, Chromium still opens a connection for a `<link rel=preconnect>` or a frame, which tells a sender
 * that its letter was opened. HTML has no way to disguise a tag's name, so renaming these to an empty tag is exact.
 */
function withoutConnections(html: string): string {
  return html.replace(/<(?:link|i?frame|fencedframe|object|embed)(?=[\s/>])/gi, '<wbr');
}

function headers(content: Content, disposition: string, name: string): Record<string, string> {
  return {
    'content-type': content.contentType,
    'content-disposition': `${disposition}; filename="${name}.${describeFile(content).extension}"`,
    ...ISOLATING,
  };
}

/** Left to itself a browser reads unlabelled UTF-8 as Windows text, and garbles a dose in µg. */
function decode(bytes: Buffer, declared: string | undefined, viewer: Viewer): string {
  const head = bytes.toString('latin1', 0, 1024);
  const marked = [
    ['\xEF\xBB\xBF', 'utf-8'],
    ['\xFF\xFE', 'utf-16le'],
    ['\xFE\xFF', 'utf-16be'],
  ].find(([mark = '']) => head.startsWith(mark))?.[1];
  const inMarkup = viewer === 'html' ? /(?:charset|encoding)\s*=\s*["']?((?!utf)[\w-]+)/i.exec(head)?.[1] : undefined;
  const stated = declared && isMislabelledUtf8(bytes, declared) ? undefined : declared;
  const label = marked ?? stated ?? (isUtf8(bytes) ? 'utf-8' : inMarkup);
  return iconv.decode(
    bytes,
    label && iconv.encodingExists(label) && !/^(iso-8859-1|latin1|(us-)?ascii)$/i.test(label) ? label : 'windows-1252',
  );
}
