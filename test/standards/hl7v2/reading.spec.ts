import iconv from 'iconv-lite';
import { ed, mdm, nhsNumber, oru, pdf, segment } from '../../support/builders';
import { filesOf, read } from './read';

const NUMBER = nhsNumber();
const PDF = pdf('Discharge summary', 3000);
const B64 = PDF.toString('base64');
const PREFIX = '^application^pdf^Base64^';
const wrapped = (joint: string) => B64.match(/.{1,76}/g).join(joint);
const inChunks = (size: number, fields = (_: number) => ({})) =>
  B64.match(new RegExp(`.{1,${size}}`, 'g')).map((data, index) => ({ 5: PREFIX + data, ...fields(index) }));
const GIF = Buffer.from('GIF89a\x01\0\x01\0\0\0\0;', 'latin1');
const SPOOLED = Buffer.concat([Buffer.from('Job: 12\r\nQueue: letters\r\n'), pdf('Spooled', 3000)]);
const textOf = async (message) => (await filesOf(message)).at(-1).toString();

it('reads what an MDM says of its letter', async () => {
  const more = ['PD1|||Other Surgery^^Y00002', 'TQ1|1||||||||S'];
  const { letter, flags } = await read(mdm({ id: 'A1', nhsNumber: NUMBER, more, txa: { 17: 'PA', 18: 'V' } }));
  expect(letter).toMatchObject({
    title: 'Discharge summary',
    date: '2026-07-02T09:30:00+01:00',
    patient: { nhsNumber: NUMBER, family: 'Example', given: ['Ann'], birthDate: '1970-01-01' },
    organisation: { ods: 'X99', name: 'Example Hospital' },
    author: 'Dr Bea Example',
    urgent: true,
    identifiers: [{ system: 'EPR', value: 'A1' }],
    stated: { docStatus: 'preliminary', confidentiality: ['V'] },
  });
  expect(flags.sort()).toEqual(['not-final', 'recipient-mismatch', 'restricted']);
});

describe('the same message gives the same letter', () => {
  const options = { pid: { 5: 'O’Néill^Siân' }, obx: [{ 5: ed(PDF) }, { 2: 'TX', 5: '  £5 \\T\\ 37°C' }] };
  const clean = mdm(options);
  const declaring = (charset) => clean.replace('|2.5.1', `|2.5.1||||||${charset}`);
  it.each(
    Object.entries({
      LF: clean.replaceAll('\r', '\n'),
      CRLF: clean.replaceAll('\r', '\r\n'),
      'mixed line ends': clean.replaceAll('\rOBX', '\nOBX'),
      'blank lines and a byte-order mark': `\uFEFF\n${clean.replaceAll('\r', '\r\n\r\n')}\x1a`,
      'no last line end': clean.trimEnd(),
      "MLLP's bytes": `\v${clean}\x1c\r`,
      'unknown segments': clean.replace('\rTXA', '\rZXY|1|a\rQQQ\rTXA'),
      'other delimiters': clean.replaceAll('|', '!').replaceAll('^', '@').replaceAll('\\', '$'),
      'five delimiters': clean.replace('\\&|', '\\&#|'),
      'UTF-8, declared': declaring('UNICODE UTF-8'),
      'UTF-8, declared as Latin-1': declaring('8859/1'),
      'Windows-1252': iconv.encode(clean, 'windows-1252'),
      'Windows-1252, declared as Latin-1': iconv.encode(declaring('8859/1'), 'windows-1252'),
      'Windows-1252, declared as UTF-8': iconv.encode(declaring('UNICODE UTF-8'), 'windows-1252'),
      'a name in UTF-8 and text in Windows-1252': Buffer.concat(
        clean.split(/(?=\rTXA)/).map((part, index) => iconv.encode(part, index ? 'windows-1252' : 'utf-8')),
      ),
      'UTF-16': iconv.encode(clean, 'utf-16le', { addBOM: true }),
      'UTF-16 with no mark': iconv.encode(clean, 'utf-16be'),
      'hex escapes': clean.replace('é', '\\XC3\\\\XA9\\').replace('â', '\\XE2\\'),
    }),
  )('with %s', async (_, message) => {
    const [expected, actual] = [await read(clean), await read(message)];
    expect(expected.letter.patient).toMatchObject({ family: 'O’Néill', given: ['Siân'] });
    expect(expected.letter.attachments[1].bytes.toString()).toBe('  £5 & 37°C');
    expect(actual).toEqual(expected);
  });
});

it("reads another declared character set, and lets the request's outrank MSH-18", async () => {
  const message = (charset) => iconv.encode(mdm({ msh: { 18: charset }, pid: { 5: 'Łęcka' } }), 'iso-8859-2');
  expect((await read(message('8859/2'))).letter.patient.family).toBe('Łęcka');
  expect((await read(message('8859/1'), {}, 'iso-8859-2')).letter.patient.family).toBe('Łęcka');
  expect((await read(message('BIG-5'))).errors).toEqual([expect.stringContaining('MSH-18')]);
});

it('takes no field of Windows-1252 for UTF-8 by chance', async () => {
  const message = mdm({ pid: { 5: 'Néill' }, obx: [{ 2: 'TX', 5: 'Take 2×½' }] });
  expect(await textOf(iconv.encode(message, 'windows-1252'))).toBe('Take 2×½');
});

describe('encapsulated data', () => {
  it.each(
    Object.entries({
      'a source and a short type': [{ 5: `255^AP^pdf^Base64^${B64}` }],
      'the wrong type': [{ 5: `^TEXT^PDF^BASE64^${B64}` }],
      'a whole media type, under CE': [{ 2: 'CE', 5: `^Lab^application/pdf^Base64^${B64}` }],
      'empty components': [{ 5: `^^^^${B64}` }],
      'no components': [{ 5: B64 }],
      'a missing component': [{ 5: `application^pdf^base64^${B64}^` }],
      'no encoding': [{ 5: `^application^pdf^${B64}` }],
      'no padding': [{ 5: PREFIX + B64.replace(/=+$/, '') }],
      hex: [{ 5: `^application^pdf^Hex^${PDF.toString('hex')}` }],
      spaces: [{ 5: PREFIX + wrapped(' ') }],
      'raw CR': [{ 5: PREFIX + wrapped('\r') }],
      'raw CRLF': [{ 5: PREFIX + wrapped('\r\n') }],
      'escaped breaks': [{ 5: PREFIX + wrapped('\\.br\\') }],
      'hex breaks': [{ 5: PREFIX + wrapped('\\X0D0A\\') }],
      repetitions: [{ 5: PREFIX + wrapped('~') }],
      'chunks cut inside a group': inChunks(1001),
      'chunks numbered in OBX-4': inChunks(1001, (index) => ({ 4: String(index + 1) })),
      'chunks encoded apart': [{ 5: ed(PDF.subarray(0, 1000)) }, { 5: ed(PDF.subarray(1000)) }],
      'bare lines of text': wrapped(' ')
        .split(' ')
        .map((line) => ({ 2: 'TX', 5: line })),
    }),
  )('gives the file from %s', async (_, obx) => {
    const { letter, errors, flags } = await read(mdm({ obx }));
    expect([...errors, ...flags]).toEqual([]);
    expect(letter.attachments).toMatchObject([{ bytes: PDF, contentType: 'application/pdf' }]);
  });

  it("keeps a wrapped value's last characters, though they look like a segment's name", async () => {
    const obx = [{ 5: '^text^plain^Base64^QUJDQ\rUJD' }];
    expect(await textOf(mdm({ obx }))).toBe('ABCABC');
  });

  it('reads plain data', async () => {
    const { letter } = await read(mdm({ obx: [{ 5: '^text^html^A^<p>Né\\T\\amp;' }, { 5: '^text^html^A^e</p>' }] }));
    expect(letter.attachments).toMatchObject([
      { bytes: Buffer.from('<p>Né&amp;e</p>'), contentType: 'text/html; charset=utf-8' },
    ]);
  });

  it('makes attachments of the files in an MDM, and letters of those in an ORU', async () => {
    const obx = [...inChunks(1001), { 5: ed(pdf('Second')) }];
    expect((await read(mdm({ obx }))).letters).toHaveLength(1);
    expect((await read(oru({ obx }))).letters).toHaveLength(2);
    for (const build of [mdm, oru]) expect(await filesOf(build({ obx }))).toEqual([PDF, pdf('Second')]);
  });

  it.each([
    ['a type that we do not know', '^AP^JSON^Base64^', Buffer.from('{"a":1}'), '\\.br\\'],
    ['no type', '^^^^', Buffer.from('Covering note'), ''],
    ['lines before its header', PREFIX, SPOOLED, ''],
  ])('never joins to a PDF a further file with %s', async (_, prefix, bytes, end) => {
    expect(await filesOf(mdm({ obx: [{ 5: ed(PDF) + end }, { 5: ed(bytes, prefix) }] }))).toEqual([PDF, bytes]);
  });

  it('keeps a PDF whole when a chunk ends at an earlier end marker', async () => {
    const update = Buffer.from('9 0 obj\n<<>>\nendobj\n%%EOF\n');
    expect(await filesOf(mdm({ obx: [{ 5: ed(PDF) }, { 5: ed(update) }] }))).toEqual([Buffer.concat([PDF, update])]);
  });

  it("gives a result's logo to its letter, whether that is a file or text", async () => {
    const logo = { 3: 'LOGO', 5: ed(GIF, '^IM^GIF^Base64^') };
    for (const main of [{ 5: ed(PDF) }, { 2: 'TX', 5: 'Normal.' }]) {
      const { letters } = await read(oru({ id: 'A1', obx: [logo, main] }));
      expect(letters).toHaveLength(1);
      expect(letters[0].identifiers[0].value).toBe('A1');
      expect(letters[0].attachments.map(({ unusual }) => Boolean(unusual)).sort()).toEqual([false, true]);
    }
  });

  it.each([mdm, oru])('says that a link beside the letter is not followed (%p)', async (build) => {
    const { advice } = await read(build({ obx: [{ 5: ed(PDF) }, { 2: 'RP', 5: 'https://example.org/2.pdf' }] }));
    expect(advice).toEqual([expect.stringMatching(/^OBX\(2\)-5: Links are never followed/)]);
  });

  it.each([mdm, oru])('says that a comment beside only a file is not shown (%p)', async (build) => {
    const obx = [{ 5: ed(PDF) }, 'NTE|1||', 'NTE|2||Phoned to the ward.'];
    expect((await read(build({ obx }))).advice).toEqual([expect.stringMatching(/^NTE\(2\)-3: .*not the comments/)]);
    expect((await read(build({ obx: [...obx, { 2: 'TX', 5: 'Repeat today.' }] }))).advice).toEqual([]);
  });
});

describe('a text report', () => {
  it('keeps its order, blank lines and leading spaces', async () => {
    const obx = ['One\\.br\\two', '', '  \\H\\three\\N\\~four', 'C:\\temp\\x ^ A&E', 'raw\nbreak', '""'];
    expect(await textOf(mdm({ obx: obx.map((text, n) => ({ 2: 'FT', 3: `L${n}^Line ${n}`, 5: text })) }))).toBe(
      'One\ntwo\n\n  three\nfour\nC:\\temp\\x ^ A&E\nraw\nbreak\n',
    );
  });

  it('is RTF if its lines are', async () => {
    const obx = ['{\\E\\rtf1\\E\\ansi', 'Dear Doctor}'].map((line) => ({ 2: 'TX', 5: line }));
    expect((await read(mdm({ obx }))).letter.attachments).toMatchObject([
      { contentType: 'application/rtf', bytes: Buffer.from('{\\rtf1\\ansi\nDear Doctor}') },
    ]);
  });

  it('gives results with their units, ranges and comments, beside any file', async () => {
    const results = [
      { 2: 'NM', 3: 'K^Potassium', 5: '6.1', 6: 'mmol/L', 7: '3.5-5.3', 8: 'H' },
      'NTE|1||Phoned to the ward.',
      { 2: 'SN', 3: 'CRP^CRP', 5: '<^5', 6: 'mg/L', 11: 'W' },
      { 2: 'TX', 3: 'ADV^Advice', 5: 'Repeat today.' },
    ];
    const expected =
      'Potassium: 6.1 mmol/L (range 3.5-5.3) [H]\nPhoned to the ward.\nCRP: <5 mg/L (marked wrong by the sender)\nAdvice:\nRepeat today.';
    expect(await textOf(oru({ obx: results }))).toBe(expected);
    expect(await filesOf(oru({ obx: [...results, { 5: ed(PDF) }] }))).toEqual([PDF, Buffer.from(expected)]);
  });
});

it.each([
  [{ 3: `${NUMBER}^^^NHS` }],
  [{ 3: `${NUMBER}^^^^NH` }],
  [{ 3: `${NUMBER}^^^NHSNBR^NHSNMBR` }],
  [{ 3: `${NUMBER}^^^NHS^NH{status:01}`, 32: '' }],
  [{ 3: `${nhsNumber()}^^^CHI^NH`, 2: `${NUMBER.replace(/^(...)(...)/, '$1 $2 ')}^^^NHS`, 32: 'VALI~NSTS01' }],
])('finds the verified NHS number in %j', async (pid) => {
  expect(await read(mdm({ pid }))).toMatchObject({ letter: { patient: { nhsNumber: NUMBER } }, flags: [], errors: [] });
});

it.each([
  ['Former^Ann^^^^^L^^^^^19700101^20010601~Example^Ann^^^^^L'],
  ['Former^Ann^^^^^L^^^19700101&20010601~Example^Ann'],
  ['Future^Ann^^^^^L^^^^^29990101~Example^Ann^^^^^D^^^^^^29981231'],
])('lets a name, a number and an address that have ended give way: %s', async (names) => {
  const former = nhsNumber();
  const pid = {
    3: `${former}^^^NHS^NH^^^20010601~${NUMBER}^^^NHS^NH`,
    5: names,
    7: '19700101000000000',
    11: '1 Old Road^^^^^^H^^^^^^^20010601~2 New Road^^Wrenfield',
    19: former,
  };
  expect(await read(mdm({ pid }), { unlabelledNhsNumber: true })).toMatchObject({
    letter: {
      patient: { nhsNumber: NUMBER, family: 'Example', birthDate: '1970-01-01' },
      address: '2 New Road, Wrenfield',
    },
    flags: [],
    errors: [],
  });
});

it.each([
  [oru({ more: [segment('ORC', { 1: 'RE', 28: 'R^Restricted^HL70177' })] }), ['R']],
  [mdm({ more: [segment('ORC', { 1: 'RE', 28: 'V' })], txa: { 18: 'R' } }), ['V']],
  [mdm({ txa: { 18: 're' } }), ['R']],
  [mdm({ txa: { 18: 'U' } }), undefined],
])('reads the confidentiality of message %#', async (message, confidentiality) => {
  const { letter, flags } = await read(message);
  expect([letter.stated.confidentiality, flags]).toEqual([confidentiality, confidentiality ? ['restricted'] : []]);
});

it('takes a bare number only by the setting, the legal name wherever it stands, and a birth date as written', async () => {
  const message = mdm({
    pid: { 3: '', 19: NUMBER, 5: 'Old^Ann^^^^^M~New^Ann^Bea^^^^L', 7: '197001010000+0500', 32: '05' },
  });
  expect((await read(message)).errors).toEqual([expect.stringMatching(/^PID-3: .*PID-19.*unlabelledNhsNumber/)]);
  const { letter, flags } = await read(message, { unlabelledNhsNumber: true });
  expect(letter.patient).toEqual({ nhsNumber: NUMBER, family: 'New', given: ['Ann', 'Bea'], birthDate: '1970-01-01' });
  expect(flags).toEqual(['nhs-number-unverified']);
});

it.each([
  ['202601020930', '20260702', '2026-01-02T09:30:00+00:00'],
  ['20260102093015.25', '20260702101500+0200', '2026-01-02T09:30:15+02:00'],
  ['202607', '', '2026-07'],
  ['20260231', '', null],
])('dates %s, in a message of %s, as %s', async (written, sent, date) => {
  const { letter, flags } = await read(mdm({ txa: { 6: written }, msh: { 7: sent } }));
  expect([letter.date, flags]).toEqual([date, date ? [] : ['fhir-invalid']]);
});

it("takes the type from the sender's map, then SNOMED CT, then DS", async () => {
  const typeOf = async (txa2, obx3, types?) =>
    (await read(mdm({ txa: { 2: txa2 }, obx: [{ 3: obx3, 5: ed(PDF) }] }), { types })).letter.types[0].code;
  expect(await typeOf('DS', '734163000^^SNM3', { DS: '823681000000100' })).toBe('823681000000100');
  expect(await typeOf('DS', 'X^^L^734163000^^SCT')).toBe('734163000');
  expect(await typeOf('DS', '734163000^^https://snomed.info/sct')).toBe('734163000');
  expect(await typeOf('DS', 'constructor', {})).toBe('373942005');
});

const chunks = inChunks(800, (index) => ({ 1: String(index + 1) }));
/** As a limit on a field's length leaves it, on a whole group of four. */
const cutShort = (...parts) => {
  const file = Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
  return mdm({ obx: [{ 5: `^^^Base64^${file.toString('base64').slice(0, (file.length >> 2) * 4)}` }] });
};
const WORDS = 'word '.repeat(300);
it.each<[string, RegExp]>([
  ['Hello', /^MSH: This is no HL7/],
  ['', /^MSH: This is no HL7/],
  [`FHS|^~\\&\rBHS|^~\\&\r${mdm()}BTS|1\rFTS|1`, /^FHS: .*batch/],
  [mdm() + mdm(), /^MSH\(2\): .*more than one message/],
  [mdm().trimEnd() + mdm(), /^MSH\(2\): .*more than one message/],
  [`${mdm()}DSC|1`, /^DSC: .*one part/],
  [`${mdm()}Total: 1`, /^OBX: .*segment's name/],
  [`${oru()}${segment('PID', { 3: `${nhsNumber()}^^^NHS` })}`, /^PID\(2\): .*more than one patient/],
  [mdm({ pid: { 2: `${nhsNumber()}^^^NHS` } }), /^PID-2: .*two different NHS numbers/],
  [mdm({ pid: { 5: 'a\\X00\\b' } }), /^PID-5: .*control character/],
  [mdm({ pid: { 5: 'a'.repeat(70_000) } }), /^PID-5: The limit/],
  [mdm({ msh: { 9: 'ADT^A01' } }), /^MSH-9: This type/],
  [mdm({ event: 'T01', obx: [] }), /^MSH-9: .*notice/],
  [mdm({ event: 'T03', obx: [] }), /^MSH-9: .*notice/],
  [mdm({ event: 'T10' }), /^TXA-13/],
  [mdm({ txa: { 12: '' } }), /^TXA-12/],
  [mdm({ obx: [] }), /^OBX-5: .*no letter/],
  [mdm({ obx: [{ 5: PREFIX }] }), /^OBX-5: .*empty/],
  [mdm({ obx: [{ 5: '^application^pdf^^' }] }), /^OBX-5: .*empty/],
  [oru({ obx: [{ 2: 'RP', 5: 'https://example.org/1.pdf' }] }), /^OBX-5: .*only a link/],
  [mdm({ obx: [{ 5: `${PREFIX}${B64.slice(0, 99)}...${B64.slice(-99)}` }] }), /^OBX-5: .*dots/],
  [mdm({ obx: [{ 5: PREFIX + B64.slice(0, 2000) }] }), /^OBX-5: .*cut short/],
  [mdm({ obx: [{ 5: PREFIX + B64.slice(0, 2001) }] }), /^OBX-5: .*missing/],
  [mdm({ obx: [{ 5: `${PREFIX}QQ==QUJD` }] }), /^OBX-5: .*after its "="/],
  [mdm({ obx: [{ 5: `${PREFIX}${B64.slice(0, 400)}-_-_${B64.slice(400)}` }] }), /^OBX-5: Character 401/],
  [mdm({ obx: chunks.slice(0, -1) }), /^OBX\(\d\)-5: .*cut short/],
  [mdm({ obx: [0, 1000].map((at) => ({ 5: ed(PDF.subarray(at, at + 1000)) })) }), /^OBX\(2\)-5: .*cut short/],
  [cutShort(SPOOLED), /^OBX-5: .*cut short/],
  [cutShort(PDF, '9 0 obj\n', WORDS.repeat(3), 'endobj\n%%EOF'), /^OBX-5: .*cut short/],
  [cutShort('{\\rtf1 ', WORDS, '}'), /^OBX-5: .*cut short/],
  [cutShort('<?xml version="1.0"?><letter>', WORDS, '</letter>'), /^OBX-5: .*cut short/],
  [cutShort('\x89PNG\r\n\x1a\n', WORDS, 'IEND'), /^OBX-5: .*cut short/],
  [mdm({ obx: chunks.slice(1) }), /^OBX\(\d\)-5: .*no start/],
  [mdm({ obx: chunks.toSpliced(2, 1) }), /^OBX\(3\)-1: .*missing/],
  [mdm({ obx: [{ 5: ed(Buffer.from('MZ\0\0program')) }] }), /executable/],
])('refuses bad message %#, and says where and why', async (message, why) => {
  expect((await read(message)).errors).toEqual([expect.stringMatching(why)]);
});
