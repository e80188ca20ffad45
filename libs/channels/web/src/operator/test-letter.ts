import { verifiedExtension } from '@gpdocs/fhir';
import { newId } from '@gpdocs/platform';
import { when } from '../page/formats';

const TITLE = 'TEST LETTER: not about a real patient';
/** Numbers that start 999 are never given to a patient. */
const NHS_NUMBER = '9999999999';
const DISCHARGE_SUMMARY = { system: 'http://snomed.info/sct', code: '373942005', display: 'Discharge summary' };

/** A DocumentReference about nobody. Each is different, so that none is taken for a repeat or a duplicate. */
export function testLetter(): Buffer {
  const [id, now] = [newId(), new Date()];
  const page = onePagePdf([
    TITLE,
    'The operator of gpdocs sent this to check that letters reach your practice.',
    "The patient is made up. Do not file it in anyone's record.",
    'Accept or reject it, and the operator will see your answer.',
    `Sent ${when(now)}. Reference ${id}.`,
  ]);
  const patient = {
    resourceType: 'Patient',
    id: 'patient',
    identifier: [{ extension: [verifiedExtension()], system: 'https://fhir.nhs.uk/Id/nhs-number', value: NHS_NUMBER }],
    name: [{ use: 'official', family: 'Test', given: ['Not A Patient'] }],
    birthDate: '1970-01-01',
  };
  const reference = {
    resourceType: 'DocumentReference',
    contained: [patient, { resourceType: 'Organization', id: 'sender', name: 'gpdocs test' }],
    masterIdentifier: { system: 'urn:ietf:rfc:3986', value: `urn:uuid:${id}` },
    status: 'current',
    type: { coding: [DISCHARGE_SUMMARY] },
    subject: { reference: '#patient' },
    date: now.toISOString(),
    author: [{ reference: '#sender' }],
    description: TITLE,
    content: [{ attachment: { contentType: 'application/pdf', data: page.toString('base64') } }],
  };
  return Buffer.from(JSON.stringify(reference));
}

/** For our own lines only: ASCII, with no brackets or backslashes. */
function onePagePdf(lines: string[]): Buffer {
  const shown = lines.map((line, n) => `/F1 ${n === 0 ? 22 : 12} Tf (${line}) Tj T*`);
  const text = `BT 28 TL 56 760 Td ${shown.join(' ')} ET`;
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    '<< /Type /Pages /Kids [3 0 R] /Count 1 >>',
    '<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R /Resources << /Font << /F1 5 0 R >> >> >>',
    `<< /Length ${text.length} >>\nstream\n${text}\nendstream`,
    '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>',
  ];
  let [file, table] = ['%PDF-1.4\n', `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`];
  for (const [n, object] of objects.entries()) {
    table += `${String(file.length).padStart(10, '0')} 00000 n \n`;
    file += `${n + 1} 0 obj\n${object}\nendobj\n`;
  }
  const trailer = `trailer\n<< /Size ${objects.length + 1} /Root 1 0 R >>\nstartxref\n${file.length}\n%%EOF\n`;
  return Buffer.from(file + table + trailer, 'latin1');
}
