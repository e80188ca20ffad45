import { createCipheriv, createHash } from 'node:crypto';

/** A one-page PDF with the first line as its heading, padded to about `size` bytes. The same text gives the same bytes. */
export function pdf(text: string, size = 0): Buffer {
  const bare = assemble(text, Buffer.alloc(0));
  if (size <= bare.length) return bare;
  // Noise, so that the file compresses no better than a scan would.
  const noise = createCipheriv('aes-256-ctr', createHash('sha256').update(text).digest(), Buffer.alloc(16));
  return assemble(text, noise.update(Buffer.alloc(size - bare.length)));
}

function assemble(text: string, padding: Buffer): Buffer {
  const [heading, ...lines] = text.split('\n').map((line) => `(${line.replace(/[\\()]/g, '\\$&')}) Tj T*`);
  const page = ['BT 64 770 Td 24 TL /Bold 17 Tf', heading, '16 TL /Plain 11 Tf', ...lines, 'ET'].join('\n');
  const font = (name) => [`<< /Type /Font /Subtype /Type1 /BaseFont /${name} /Encoding /WinAnsiEncoding >>`];
  const stream = (content) => [`<< /Length ${content.length} >>\nstream\n`, content, '\nendstream'];
  const objects = [
    ['<< /Type /Catalog /Pages 2 0 R >>'],
    ['<< /Type /Pages /Kids [3 0 R] /Count 1 >>'],
    [
      '<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R /Resources << /Font << /Plain 5 0 R /Bold 6 0 R >> >> >>',
    ],
    stream(page),
    font('Helvetica'),
    font('Helvetica-Bold'),
    stream(padding),
  ];
  const parts: Buffer[] = [];
  const write = (part) => parts.push(typeof part === 'string' ? Buffer.from(part, 'latin1') : part);
  const position = () => parts.reduce((sum, part) => sum + part.length, 0);

  write('%PDF-1.4\n%\xe2\xe3\xcf\xd3\n');
  const offsets = objects.map((body, index) => {
    const offset = position();
    [`${index + 1} 0 obj\n`, ...body, '\nendobj\n'].forEach(write);
    return `${String(offset).padStart(10, '0')} 00000 n \n`;
  });
  const count = objects.length + 1;
  write(
    `xref\n0 ${count}\n0000000000 65535 f \n${offsets.join('')}trailer\n<< /Size ${count} /Root 1 0 R >>\nstartxref\n${position()}\n%%EOF\n`,
  );
  return Buffer.concat(parts);
}
