import { randomBytes } from 'node:crypto';
import { strToU8, zipSync } from 'fflate';

export const DOCX = 'application/vnd.openxmlformats-officedocument.wordprocessingml.document';

/** A line of text, or a table's rows. */
export type Block = string | string[][];

const WORD = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"';
const PART = 'application/vnd.openxmlformats-officedocument.wordprocessingml';
const RELATION = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

export function docx(blocks: Block[], header = 'Example Hospital') {
  const paragraph = (text: string) => `<w:p><w:r><w:t xml:space="preserve">${text}</w:t></w:r></w:p>`;
  const row = (cells: string[]) => `<w:tr>${cells.map((cell) => `<w:tc>${paragraph(cell)}</w:tc>`).join('')}</w:tr>`;
  const body = blocks.map((block) =>
    typeof block === 'string' ? paragraph(block) : `<w:tbl>${block.map(row).join('')}</w:tbl>`,
  );
  const relation = (type: string, target: string) =>
    `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="rId1" Type="${RELATION}/${type}" Target="${target}"/></Relationships>`;
  const parts = {
    '[Content_Types].xml': `<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Override PartName="/word/document.xml" ContentType="${PART}.document.main+xml"/><Override PartName="/word/header1.xml" ContentType="${PART}.header+xml"/></Types>`,
    '_rels/.rels': relation('officeDocument', 'word/document.xml'),
    'word/_rels/document.xml.rels': relation('header', 'header1.xml'),
    'word/document.xml': `<w:document ${WORD}><w:body>${body.join('')}</w:body></w:document>`,
    'word/header1.xml': `<w:hdr ${WORD}>${paragraph(header)}</w:hdr>`,
  };
  const bytes = zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])));
  return { bytes: Buffer.from(bytes), contentType: DOCX };
}

export function rtf(blocks: Block[]) {
  const row = (cells: string[]) =>
    `\\trowd\\pard\\intbl ${cells.map((cell) => `{\\b ${cell}}\\cell `).join('')}\\row\\pard `;
  const body = blocks.map((block) => (typeof block === 'string' ? `${block}\\par ` : block.map(row).join('')));
  return {
    bytes: Buffer.from(`{\\rtf1\\ansi{\\fonttbl{\\f0 Arial;}}${body.join('\r\n')}}`),
    contentType: 'application/rtf',
  };
}

export function html(blocks: Block[]) {
  const row = (cells: string[]) => `<tr>${cells.map((cell) => `<td>\n<p>${cell}</p></td>`).join('')}</tr>`;
  const body = blocks.map((block) =>
    typeof block === 'string' ? `<p>${block}</p>` : `<table>${block.map(row).join('')}</table>`,
  );
  return { bytes: Buffer.from(`<html><body>${body.join('')}</body></html>`), contentType: 'text/html' };
}

/** As a page of plain text or a PDF has it, with no columns. */
export function flatText(blocks: Block[]) {
  return blocks
    .flatMap((block) => (typeof block === 'string' ? block : block.map((cells) => cells.join('   '))))
    .join('\n');
}

/** A PDF with one line on each page. `trailer` goes in its trailer's dictionary. */
export function pagedPdf(pages: string[], trailer = '') {
  const font = '<< /Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >>';
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    `<< /Type /Pages /Count ${pages.length} /Kids [${pages.map((_, index) => `${3 + 2 * index} 0 R`).join(' ')}] >>`,
    ...pages.flatMap((line, index) => {
      const content = line && `BT /F 11 Tf 64 770 Td (${line}) Tj ET`;
      return [
        `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents ${4 + 2 * index} 0 R /Resources ${font} >>`,
        `<< /Length ${content.length} >>\nstream\n${content}\nendstream`,
      ];
    }),
  ];
  let file = '%PDF-1.4\n';
  const offsets = objects.map((body, index) => {
    const offset = `${String(file.length).padStart(10, '0')} 00000 n \n`;
    file += `${index + 1} 0 obj\n${body}\nendobj\n`;
    return offset;
  });
  const size = objects.length + 1;
  const table = `xref\n0 ${size}\n0000000000 65535 f \n${offsets.join('')}`;
  return Buffer.from(
    `${file}${table}trailer\n<< /Size ${size} /Root 1 0 R ${trailer} >>\nstartxref\n${file.length}\n%%EOF\n`,
  );
}

/** It asks for a password, and the empty one does not fit. */
export function lockedPdf() {
  const [owner, user] = ['ab', 'cd'].map((byte) => byte.repeat(32));
  return pagedPdf(
    ['Locked'],
    `/ID [<01> <01>] /Encrypt << /Filter /Standard /V 1 /R 2 /P -4 /O <${owner}> /U <${user}> >>`,
  );
}

/** Noise, as a scan is. */
export async function image(format: 'png' | 'jpeg' | 'tiff') {
  const { default: sharp } = await import('sharp');
  return sharp(randomBytes(200 * 200), { raw: { width: 200, height: 200, channels: 1 } })
    .toFormat(format)
    .toBuffer();
}
