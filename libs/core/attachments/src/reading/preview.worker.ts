// Runs in a worker process. What it gives back is still a sender's text, and must be shown in a sandbox.
import { zipSync } from 'fflate';
import { Parser } from 'htmlparser2';
import { decodeText } from './decode-text';
import { IMAGE_OPTIONS, IMAGE_SECONDS, imageLibrary } from './image-library';
import { rtfText } from './rtf-text';
import { unzip } from './unzip';

const MOST_PAGES = 50;
const PAGE_WIDTH = 1400;
const MOST_CHARACTERS = 24_000_000;
const DEEPEST_INDENT = 20;
/** Mammoth's warning that it passed over a merged field, an inserted file, a formula or a run of other text. */
const LOST_TEXT = /element was ignored: .*\b(fldSimple|altChunk|oMath|oMathPara|ruby|dir|bdo)$/;
const FIELD_TAG = /<\/?w:fldSimple(?:\s+[\w:]+=(?:"[^"<]*"|'[^'<]*'))*\s*\/?>/g;

export interface PreviewTask {
  bytes: Buffer;
  kind: keyof typeof CONVERTERS;
}

const CONVERTERS = {
  docx: docxHtml,
  doc: async (bytes: Buffer) => {
    const document = await extractWord(bytes);
    const parts = [document.getBody(), document.getTextboxes(), document.getFootnotes(), document.getEndnotes()];
    return paragraphs(document.getHeaders({ includeFooters: false }), ...parts, document.getFooters());
  },
  rtf: (bytes: Buffer) => paragraphs(rtfText(bytes, { forReading: true })),
  tiff: tiffHtml,
  xml: (bytes: Buffer) => xmlOutline(decodeText(bytes)),
};

/** A file as the body of a page. It is whole or it is nothing, as half a letter could pass for all of it. */
export default async function previewFile({ bytes, kind }: PreviewTask): Promise<string | undefined> {
  const html = await CONVERTERS[kind](bytes);
  return html && html.length <= MOST_CHARACTERS ? html : undefined;
}

async function extractWord(bytes: Buffer) {
  const { default: WordExtractor } = await import('word-extractor');
  return new WordExtractor().extract(bytes);
}

/** Mammoth leaves out headers and footers, which often name the patient. */
async function docxHtml(buffer: Buffer): Promise<string | undefined> {
  const { convertToHtml } = await import('mammoth');
  const options = { includeEmbeddedStyleMap: false, externalFileAccess: false, styleMap: ['u => u'] };
  const convert = async (docx: Buffer): Promise<string | undefined> => {
    const { value, messages } = await convertToHtml({ buffer: docx }, options);
    return messages.some(({ message }) => LOST_TEXT.test(message)) ? undefined : value;
  };
  const body = (await convert(buffer)) ?? (await convert(withFieldsAsText(buffer)));
  const margins = await extractWord(buffer);
  return body && paragraphs(margins.getHeaders({ includeFooters: false })) + body + paragraphs(margins.getFooters());
}

/** A merged field, such as a dose, holds its value as ordinary text, which Mammoth reads once the field's tags are gone. */
function withFieldsAsText(docx: Buffer): Buffer {
  const parts = [...unzip(docx)].map(([name, part]): [string, Buffer] => [
    name,
    /^word\/.*\.xml$/.test(name) ? Buffer.from(part.toString('latin1').replace(FIELD_TAG, ''), 'latin1') : part,
  ]);
  return Buffer.from(zipSync(Object.fromEntries(parts), { level: 0 }));
}

async function tiffHtml(bytes: Buffer): Promise<string | undefined> {
  const sharp = await imageLibrary();
  const { pages = 1 } = await sharp(bytes, IMAGE_OPTIONS).metadata();
  if (pages > MOST_PAGES) return undefined;
  let html = '';
  for (let page = 0; page < pages && html.length <= MOST_CHARACTERS; page++) {
    const png = await sharp(bytes, { ...IMAGE_OPTIONS, page })
      .timeout({ seconds: IMAGE_SECONDS })
      .autoOrient()
      .resize({ width: PAGE_WIDTH, withoutEnlargement: true })
      .png()
      .toBuffer();
    const name = `Page ${page + 1} of ${pages}`;
    html += `<h2>${name}</h2><img alt="${name}" src="data:image/png;base64,${png.toString('base64')}">`;
  }
  return html;
}

/** Each element on a line of its own, with its attributes and its text. */
function xmlOutline(xml: string): string {
  const pieces: string[] = [];
  let depth = 0;
  const handlers = {
    onopentag(name: string, attributes: Record<string, string>): void {
      const named = Object.entries(attributes).filter(([key]) => !key.startsWith('xmlns'));
      const indent = '  '.repeat(Math.min(depth++, DEEPEST_INDENT));
      if (isOnlyStyling(name, named)) return;
      const written = named.map(([key, value]) => `<small>${escape(key)}=</small>“${escape(value)}” `).join('');
      pieces.push(`\n${indent}<small>${escape(name)}:</small> ${written}`);
    },
    ontext: (text: string): void => void pieces.push(escape(text.replace(/\s+/g, ' '))),
    onclosetag: (): void => void depth--,
  };
  new Parser(handlers, { xmlMode: true }).end(xml);
  return `<pre>${pieces.join('')}</pre>`;
}

/** CDA marks up words in the middle of a sentence, which must not be broken there. */
function isOnlyStyling(name: string, attributes: [string, string][]): boolean {
  return (
    name === 'content' && attributes.length > 0 && attributes.every(([key]) => key === 'styleCode' || key === 'ID')
  );
}

function paragraphs(...texts: string[]): string {
  return texts.flatMap((text) => (text.trim() ? `<pre>${escape(text.trim())}</pre>` : [])).join('');
}

function escape(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
}
