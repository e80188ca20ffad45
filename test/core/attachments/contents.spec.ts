import { deflateSync } from 'node:zlib';
import { strToU8, unzipSync, zipSync } from 'fflate';
import {
  type Block,
  docx,
  flatText,
  gpTransaction,
  html,
  image,
  lockedPdf,
  nhsNumber,
  pagedPdf,
  pdf,
  rtf,
  sendDocument,
} from '../../support/builders';
import { flagsOf } from '../../support/practice';
import { useService } from '../../support/service';
import { everythingStored } from '../../support/stored';

const service = useService({ GPDOCS_FILE_CHECK_SECONDS: '20' });
let practice, own, other;
beforeEach(async () => {
  practice = await service.practice();
  [own, other] = [nhsNumber(), nhsNumber()];
});

const file = (...attachments) => practice.file(gpTransaction({ nhsNumber: own, attachments }));
const events = ({ history }) => history.map(({ event }) => event);

describe.each([
  ['a PDF', (blocks: Block[]) => pdf(flatText(blocks))],
  ['a Word file', docx],
  ['RTF', rtf],
  ['HTML', html],
  [
    'wide text',
    (blocks: Block[]) => ({ bytes: Buffer.from(`\uFEFF${flatText(blocks)}`, 'utf16le'), contentType: 'text/plain' }),
  ],
])('the text of %s', (_kind, make) => {
  const flagsFor = async (...blocks: Block[]) => flagsOf(await file(make(['Clinic letter', ...blocks])));

  it('passes if it is about the patient, whatever other numbers it has', async () => {
    expect(
      await flagsFor(`NHS number: ${own}`, 'DOB: 23/04/58', `Order ${other}`, "Mother's date of birth: 1 May 1930"),
    ).toEqual([]);
    expect(
      await flagsFor([
        ['Order', 'NHS number', 'DOB'],
        [other, own, '23 April 1958'],
      ]),
    ).toEqual([]);
  });

  it("is flagged for another patient's number or birth date, in a line or a table", async () => {
    const tables: Block[] = [
      [['NHS No.', other]],
      [
        ['Name', 'NHS number'],
        ['Ann Example', other],
      ],
    ];
    for (const block of [`NHS number: ${other}`, 'Date of birth: 30-Nov-1990', ...tables]) {
      expect([block, await flagsFor(block)]).toEqual([block, ['other-patient-in-text']]);
    }
  });
});

it('names the attachment and the page, and neither tells nor keeps what it read', async () => {
  const reply = await practice.message(
    sendDocument({ nhsNumber: own, attachments: [pdf('Clean'), pagedPdf(['One', '', `NHS no ${other}`])] }),
  );
  const { flags } = await practice.documentOf(reply);
  expect(flags).toEqual([{ code: 'other-patient-in-text', message: expect.stringMatching(/Attachment 2 .*page 3/) }]);
  expect(`${reply.bytes}${await everythingStored(service)}`).not.toContain(other);
  expect(flagsOf(await file(docx(['Clinic letter'], `NHS number: ${other}`)))).toEqual(['other-patient-in-text']);
});

it('finds no fault with a scan that has no text', async () => {
  const images = await Promise.all(
    (['png', 'jpeg', 'tiff'] as const).map(async (format) => ({
      bytes: await image(format),
      contentType: `image/${format}`,
    })),
  );
  const document = await file(pagedPdf(['']), ...images);
  expect([document.flags, events(document)]).toEqual([[], ['received']]);
});

it.each([
  ['a locked PDF', async () => lockedPdf(), 'password'],
  ['a PDF that is cut short', async () => pdf('Letter').subarray(0, 200), 'does not open'],
  [
    'a Word file that is cut short',
    async () => ({ ...docx(['Letter']), bytes: docx(['Letter']).bytes.subarray(0, 900) }),
    'does not open',
  ],
  [
    'an image that is cut short',
    async () => ({ bytes: (await image('jpeg')).subarray(0, 5000), contentType: 'image/jpeg' }),
    'does not open',
  ],
])('delivers %s with a flag', async (_what, make, cause) => {
  const { flags } = await file(await make());
  expect(flags).toEqual([{ code: 'attachment-unreadable', message: expect.stringContaining(cause) }]);
});

describe('a file past a limit', () => {
  function wordBomb() {
    const parts = unzipSync(docx(['MARK']).bytes);
    parts['word/document.xml'] = strToU8(
      Buffer.from(parts['word/document.xml']).toString().replace('MARK', 'é'.repeat(90_000_000)),
    );
    return { ...docx([]), bytes: Buffer.from(zipSync(parts, { level: 1 })) };
  }

  /** Its one page unpacks to far more than the reader may hold. */
  function pdfBomb() {
    const packed = deflateSync(Buffer.alloc(400_000_000, ' '), { level: 1 });
    const [before, after] = pagedPdf(['']).toString().split('<< /Length 0 >>\nstream\n');
    return Buffer.concat([
      Buffer.from(`${before}<< /Filter /FlateDecode /Length ${packed.length} >>\nstream\n`),
      packed,
      Buffer.from(after),
    ]);
  }

  it.each([
    ['pages', () => pagedPdf(Array(201).fill('Page'))],
    ['size', () => pdf('Large', 33 * 1024 * 1024)],
    ['memory, in Word', wordBomb],
    ['memory, in a PDF', pdfBomb],
  ])('of %s is delivered, with a line in its history, and the next is read', async (_limit, make) => {
    const document = await file(make());
    expect([document.flags, events(document)]).toEqual([[], ['received', 'not-fully-read']]);
    expect(flagsOf(await file(pdf(`NHS number ${other}`)))).toEqual(['other-patient-in-text']);
  });

  it('of time is delivered too, and no file is opened with the checks off', async () => {
    const replicas = await Promise.all(
      [
        { GPDOCS_FILE_CHECK_SECONDS: '0.001' },
        { GPDOCS_CHECKS: 'attachment-unreadable=off,other-patient-in-text=off' },
      ].map((settings) => service.addReplica({ ...settings, GPDOCS_ROLE: 'api' })),
    );
    const send = (replica) =>
      practice.documentOf(
        practice.submit(gpTransaction({ attachments: [lockedPdf()] }), {}, service.sender('hospital', replica)),
      );
    const [hurried, off] = await Promise.all(replicas.map(send));
    expect([hurried.flags, events(hurried)]).toEqual([[], ['received', 'not-fully-read']]);
    expect([off.flags, events(off)]).toEqual([[], ['received']]);
  });
});
