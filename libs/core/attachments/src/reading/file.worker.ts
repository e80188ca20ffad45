// Runs in a worker process. A file's text never leaves here.
import { PDFiumLibrary } from '@hyzyla/pdfium';
import { decodeText } from './decode-text';
import { docxText } from './docx-text';
import { htmlText } from './html-text';
import { IMAGE_OPTIONS, IMAGE_SECONDS, imageLibrary } from './image-library';
import { type LabelledValues, labelledValues } from './labelled-values';
import { rtfText } from './rtf-text';

const MOST_PAGES = 200;
const MOST_CHARACTERS = 2_000_000;
/**
 * A locked .docx is wrapped in the older format's container, under this name. It is sought as bytes, because Node's
 * search for UTF-16 text may never end in a buffer that starts at an odd address.
 */
const LOCKED_DOCX = Buffer.from('EncryptedPackage', 'utf16le');

export interface FileTask {
  bytes: Buffer;
  kind: keyof typeof READERS;
}

export interface FileReading {
  fault?: 'damaged' | 'password';
  /** A limit was reached. */
  isPartial?: boolean;
  /** Only a PDF knows its pages. */
  pages: (LabelledValues & { page?: number })[];
}

const READERS = {
  pdf: readPdf,
  word: readWord,
  image: openImage,
  rtf: (bytes: Buffer) => readText(rtfText(bytes)),
  html: (bytes: Buffer) => readText(htmlText(decodeText(bytes))),
  text: (bytes: Buffer) => readText(decodeText(bytes)),
};

/** The library cannot close a page that it has not drawn, so it is started afresh once it has read this much. */
const PDFIUM_LIFE = { pages: 500, bytes: 48 * 1024 * 1024 };

let pdfium: ({ library: PDFiumLibrary } & typeof PDFIUM_LIFE) | undefined;

export default async function readFile({ bytes, kind }: FileTask): Promise<FileReading> {
  try {
    return await READERS[kind](bytes);
  } catch (error) {
    const { message = '', name, code } = error as Partial<NodeJS.ErrnoException>;
    // A reader that is missing from the installation says nothing of the file.
    if (code === 'MODULE_NOT_FOUND' || code === 'ERR_MODULE_NOT_FOUND' || /load the "sharp"/.test(message)) throw error;
    // PDFium has run out of memory or crashed, and cannot be trusted with another file.
    if (name === 'RuntimeError') pdfium = undefined;
    if (
      name === 'RuntimeError' ||
      code === 'ERR_BUFFER_TOO_LARGE' ||
      (name === 'RangeError' && /string length|allocation/i.test(message)) ||
      /pixel limit|timeout/i.test(message)
    )
      return { isPartial: true, pages: [] };
    return { fault: /password|encrypt/i.test(message) ? 'password' : 'damaged', pages: [] };
  }
}

async function readPdf(bytes: Buffer): Promise<FileReading> {
  if (!pdfium || pdfium.pages <= 0 || pdfium.bytes <= 0)
    pdfium = { library: await PDFiumLibrary.init(), ...PDFIUM_LIFE };
  pdfium.bytes -= bytes.length;
  const document = await pdfium.library.loadDocument(bytes);
  try {
    const count = document.getPageCount();
    pdfium.pages -= count;
    const pages: FileReading['pages'] = [];
    let characters = 0;
    while (pages.length < Math.min(count, MOST_PAGES) && characters < MOST_CHARACTERS) {
      const text = document.getPage(pages.length).getText();
      characters += text.length;
      pages.push({ ...labelledValues(text.slice(0, MOST_CHARACTERS)), page: pages.length + 1 });
    }
    const isPartial = pages.length < count || characters > MOST_CHARACTERS;
    return count === 0 ? { fault: 'damaged', pages } : { pages, isPartial };
  } finally {
    document.destroy();
  }
}

async function readWord(bytes: Buffer): Promise<FileReading> {
  if (bytes.includes(LOCKED_DOCX)) return { fault: 'password', pages: [] };
  const text = docxText(bytes);
  if (text !== undefined) return readText(text);
  const { default: WordExtractor } = await import('word-extractor');
  const document = await new WordExtractor().extract(bytes);
  const parts = [document.getHeaders(), document.getTextboxes(), document.getBody(), document.getFootnotes()];
  return readText(parts.join('\n'));
}

async function openImage(bytes: Buffer): Promise<FileReading> {
  const sharp = await imageLibrary();
  const { pages = 1 } = await sharp(bytes, IMAGE_OPTIONS).metadata();
  for (let page = 0; page < Math.min(pages, MOST_PAGES); page++) {
    await sharp(bytes, { ...IMAGE_OPTIONS, page })
      .timeout({ seconds: IMAGE_SECONDS })
      .resize(32, 32, { fit: 'fill' })
      .raw()
      .toBuffer();
  }
  return { pages: [], isPartial: pages > MOST_PAGES };
}

function readText(text: string): FileReading {
  return { pages: [labelledValues(text.slice(0, MOST_CHARACTERS))], isPartial: text.length > MOST_CHARACTERS };
}
