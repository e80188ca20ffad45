import fc from 'fast-check';
import { identifyMedia } from './identify-media';
import { DOCX } from './media-types';

const bytes = (text) => Buffer.from(text, 'latin1');

function zip(...names) {
  return Buffer.concat(
    names.map((name) => {
      const header = Buffer.alloc(30);
      header.write('PK\x03\x04', 'latin1');
      header.writeUInt16LE(name.length, 26);
      return Buffer.concat([header, bytes(`${name}content`)]);
    }),
  );
}

function compound(rootClass) {
  const file = Buffer.alloc(2048);
  file.write('d0cf11e0a1b11ae1', 'hex');
  file.writeUInt16LE(9, 30);
  file.writeUInt32LE(1, 48);
  file.writeUInt32LE(rootClass, 1024 + 80);
  return file;
}

const PDF = bytes('%PDF-1.7\n%\xe2\xe3\n\0\x01');
const PNG = bytes('\x89PNG\r\n\x1a\n\0\0');
const TIFF = bytes('II*\0\x08\0');
const TEXT = bytes('Dear Doctor,\r\n\tSeen today.\f');

describe('identifyMedia', () => {
  it.each([
    ['application/pdf', PDF, 'application/pdf'],
    [' Application/X-PDF ; charset=utf-8; name="a.pdf"', PDF, 'application/pdf'],
    ['application/pdf', bytes('\xef\xbb\xbf\r\n%PDF-1.4'), 'application/pdf'],
    ['application/pdf', bytes('\0\0spool\n%PDF-1.4'), 'application/pdf'],
    ['image/png', PNG, 'image/png'],
    ['image/png', TIFF, 'image/tiff'],
    ['image/jpg', bytes('\xff\xd8\xff\xe0'), 'image/jpeg'],
    ['application/mswrtford', bytes('{\\rtf1\\ansi'), 'application/rtf'],
    ['application/msword', compound(0x00020906), 'application/msword'],
    [DOCX, zip('[Content_Types].xml', '_rels/.rels', 'word/document.xml'), DOCX],
    [DOCX, zip('[Content_Types].xml'), DOCX],
    ['text/plain;Charset="ISO-8859-1";format=flowed', bytes('Si\xe2n'), 'text/plain; charset=iso-8859-1'],
    ['text/plain; charset=made-up', TEXT, 'text/plain'],
    ['text/plain; charset=utf-8\r\nSet-Cookie: a=b', TEXT, 'text/plain'],
    ['text/plain', Buffer.from('\ufeffDear Doctor', 'utf16le'), 'text/plain'],
    ['text/plain; charset=utf-16le', Buffer.from('Dear Doctor', 'utf16le'), 'text/plain; charset=utf-16le'],
    ['text/plain', bytes('MZ twins, seen together in clinic today. '.repeat(9)), 'text/plain'],
    ['text/plain', bytes('#!! Urgent'), 'text/plain'],
    ['text/plain', bytes('The file began %PDF-1.4 but would not open'), 'text/plain'],
    ['text/html', bytes('Dear Doctor<br>'), 'text/html'],
    ['application/xml', bytes('\xef\xbb\xbf<?xml version="1.0"?><a/>'), 'application/xml'],
    ['application/fhir+xml', bytes('<Bundle xmlns="http://hl7.org/fhir"/>'), 'application/fhir+xml'],
    ['application/json+fhir', bytes('{\n "resourceType": "Bundle"}'), 'application/fhir+json'],
    ['application/octet-stream', PDF, 'application/pdf'],
    [undefined, zip('[Content_Types].xml', 'word/document.xml'), DOCX],
    ['', TEXT, 'text/plain'],
    ['application/x-force-download', PDF, 'application/pdf'],
    ['constructor', PDF, 'application/pdf'],
    ['application/pdf\r\nX-Other: 1', PDF, 'application/pdf'],
    ['application/octet-stream', bytes('Content-Type: a/b\r\n\r\n%PDF-1.4\n1 0 obj'), 'application/pdf'],
    ['application/octet-stream', bytes('<br>Notice: %PDF-1.4\n%%EOF\n'), 'application/pdf'],
    ['application/hl7-v3+xml', bytes('<?xml version="1.0"?><a/>'), 'application/xml'],
    ['text/html; charset=windows-1252', Buffer.from('<p>5 µg</p>'), 'text/html; charset=utf-8'],
  ])('takes %j (case %#)', (declared, content, contentType) => {
    expect(identifyMedia(declared, content)).toMatchObject({ contentType, verdict: 'matches' });
  });

  it.each([
    ['application/pdf', TEXT, 'text/plain'],
    ['application/pdf', PNG, 'image/png'],
    ['application/pdf', Buffer.alloc(0), undefined],
    ['text/plain', PDF, 'application/pdf'],
    ['text/plain', bytes('\0\x01\x02'), undefined],
    ['text/xml', TEXT, 'text/plain'],
    ['image/tiff', PNG, 'image/png'],
    ['video/mp4', PDF, 'application/pdf'],
    ['application/msword', compound(0x00020820), 'application/vnd.ms-excel'],
    [DOCX, zip('holiday.jpg'), 'application/zip'],
  ])('finds that the bytes are not %s (case %#)', (contentType, content, detected) => {
    expect(identifyMedia(contentType, content)).toEqual({
      contentType: detected ?? contentType,
      verdict: 'mismatch',
      declared: contentType,
      detected,
    });
  });

  it.each([
    ['Windows', bytes('MZ\x90\0\x03\0')],
    ['ELF', bytes('\x7fELF\x02\x01')],
    ['Mach-O', bytes('\xcf\xfa\xed\xfe')],
    ['Java', bytes('\xca\xfe\xba\xbe')],
    ['jar', zip('META-INF/', 'META-INF/MANIFEST.MF')],
    ['installer', compound(0x000c1084)],
    ['shell', bytes('#!/bin/sh\necho hello')],
    ['batch', Buffer.from('\ufeff@ECHO OFF\r\n', 'utf16le')],
  ])('does not approve a %s program, whatever is declared', (_kind, content) => {
    for (const declared of ['application/pdf', 'text/plain', 'application/msword', 'video/mp4', undefined]) {
      expect(identifyMedia(declared, content).verdict).toBe('not-approved');
    }
  });

  it.each(['application/x-msdownload', 'text/javascript', 'application/vnd.ms-word.document.macroEnabled.12'])(
    'does not approve the declared type %s',
    (declared) => expect(identifyMedia(declared, TEXT).verdict).toBe('not-approved'),
  );

  it.each([
    ['text/csv', TEXT, 'text/csv'],
    ['image/svg+xml', bytes('<svg/>'), 'image/svg+xml'],
    [undefined, bytes('GIF89a'), 'image/gif'],
    ['constructor', bytes('\0'), 'application/octet-stream'],
  ])('does not support %j', (declared, content, contentType) => {
    expect(identifyMedia(declared, content)).toMatchObject({ contentType, verdict: 'unsupported' });
  });

  it('gives a type that is safe in a header, for any declaration and any cut-off file', () => {
    const start = fc.constantFrom(zip('word/a'), compound(0).subarray(0, 8), bytes('\xfe\xff'), Buffer.alloc(0));
    const declared = fc.tuple(fc.constantFrom('', 'text/plain;charset=', 'a/'), fc.string({ unit: 'binary' }));
    fc.assert(
      fc.property(declared, start, fc.uint8Array({ maxLength: 700, size: 'max' }), (parts, leading, rest) => {
        const { contentType } = identifyMedia(parts.join(''), Buffer.concat([leading, rest]));
        expect(contentType).toMatch(/^[!-~]+\/[!-~]+(; charset=[\w.-]+)?$/);
      }),
    );
  });
});
