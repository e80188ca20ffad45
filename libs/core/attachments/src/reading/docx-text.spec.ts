import { strToU8, zipSync } from 'fflate';
import { docxText } from './docx-text';
import readFile from './file.worker';
import previewFile from './preview.worker';

const WORD = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"';
const run = (text: string) => `<w:r><w:t>${text}</w:t></w:r>`;
const paragraph = (...runs: string[]) => `<w:p>${runs.join('')}</w:p>`;
const FIELD = paragraph(run('Take '), `<w:fldSimple w:instr="MERGEFIELD Dose">${run('5 mg')}</w:fldSimple>`);

function docx(body: string, others: Record<string, string> = {}, level: 0 | 6 = 6) {
  const parts = {
    '[Content_Types].xml': '<Types/>',
    'word/document.xml': `<w:document ${WORD}><w:body>${body}</w:body></w:document>`,
    ...others,
  };
  const files = Object.entries(parts).map(([name, text]) => [name, strToU8(text)]);
  return Buffer.from(zipSync(Object.fromEntries(files), { level }));
}

const linesOf = (bytes: Buffer) =>
  docxText(bytes)
    .split('\n')
    .map((line) =>
      line
        .replace(/ +/g, ' ')
        .replace(/ ?\t ?/g, '\t')
        .trim(),
    )
    .filter(Boolean);

it('keeps the lines of a cell apart, and in their row', () => {
  const cells = [
    paragraph(run('Ann')) + paragraph(run('Example')),
    paragraph(run('999'), '<w:r><w:br/></w:r>', run('1')),
  ];
  const table = `<w:tbl><w:tr>${cells.map((cell) => `<w:tc>${cell}</w:tc>`).join('')}</w:tr></w:tbl>`;
  expect(linesOf(docx(table))).toEqual(['Ann Example\t999 1']);
});

it.each([0, 6] as const)('reads fields, footers and inserted files, but not what was deleted (level %i)', (level) => {
  const deleted = paragraph('<w:del><w:r><w:delText>Gone</w:delText></w:r></w:del>');
  const others = {
    'word/footer2.xml': `<w:ftr ${WORD}>${paragraph(run('Foot'))}</w:ftr>`,
    'word/a.htm': '<p>Body</p>',
  };
  expect(linesOf(docx(FIELD + deleted, others, level))).toEqual(['Take 5 mg', 'Foot', 'Body']);
});

it('calls a file damaged if it is cut short or has a broken part, but not if it is only too large', async () => {
  for (const bytes of [docx(FIELD).subarray(0, 200), docx('<w:p>')])
    expect(await readFile({ bytes, kind: 'word' })).toMatchObject({ fault: 'damaged' });
  const large = docx(FIELD, {}, 0);
  // The size that the zip's directory declares for its last file.
  large.writeUInt32LE(2 ** 30, large.lastIndexOf('PK\x01\x02', undefined, 'latin1') + 24);
  expect(await readFile({ bytes: large, kind: 'word' })).toEqual({ isPartial: true, pages: [] });
});

it('reads a file of any length that lies at an odd address, as one that is sent to a worker may', async () => {
  for (let length = 0; length < 40; length++) {
    const file = docx(paragraph(run('NHS number 9990548609')), { 'word/padding': 'E'.repeat(length) }, 0);
    const bytes = Buffer.concat([Buffer.alloc(1), file]).subarray(1);
    expect((await readFile({ bytes, kind: 'word' })).pages).toEqual([{ nhsNumbers: [['9990548609']], birthDates: [] }]);
  }
});

it('previews a merged field, and gives no preview that would lack some of the words', async () => {
  expect(await previewFile({ bytes: docx(paragraph(run('Take 5 mg'))), kind: 'docx' })).toBe('<p>Take 5 mg</p>');
  expect(await previewFile({ bytes: docx(FIELD), kind: 'docx' })).toBe('<p>Take 5 mg</p>');
  expect(await previewFile({ bytes: docx(`${FIELD}<w:altChunk/>`), kind: 'docx' })).toBeUndefined();
});
