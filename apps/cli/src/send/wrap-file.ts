import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { v5 } from 'uuid';
import { identifyMedia, SUPPORTED_IN_WORDS } from '@gpdocs/attachments';
import { type Element, verifiedExtension } from '@gpdocs/fhir';
import { timeRange } from '@gpdocs/platform';
import { type SendOptions, Unsendable } from './options';

export const HEAD_BYTES = 16 * 1024;

/** Whether a file is meant as FHIR, however broken. Wrapping such a file would hide its faults, and its own patient. */
export function isMeantAsFhir(file: Buffer): boolean {
  const { detected = 'text/plain' } = identifyMedia(undefined, file);
  if (!/^text\/|json$/.test(detected)) return false;
  // This reads UTF-16 and UTF-32 as well.
  const head = file
    .toString('latin1', 0, HEAD_BYTES)
    .replaceAll('\0', '')
    .replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*/, '');
  const root = /<(?![?!])[^>]*/.exec(head.replace(/<!--.*?-->/gs, ''))?.[0] ?? '';
  if (head.startsWith('<'))
    return /^<(\w+:)?(Bundle|DocumentReference)\b|["']http:\/\/hl7\.org\/fhir["']/.test(root) || root === '';
  return head === '' || /^(\{(?!\\rtf)|\[\s*[{\]])/.test(head) || head.includes('"resourceType"');
}

/** An ITI-105 DocumentReference. Its identifier comes from the file, the patient and the type, so a rerun is a repeat. */
export function wrapFile(file: Buffer, options: SendOptions): Buffer {
  const { contentType, verdict } = identifyMedia(undefined, file);
  if (verdict !== 'matches') throw new Unsendable(`It is neither FHIR nor ${SUPPORTED_IN_WORDS}.`);
  const charset = contentType.startsWith('text/') && !isUtf8(file) && options.encoding;
  const { type, family, given, birthDate, careSetting, title, date } = options;
  const nhsNumber = options.nhsNumber?.replace(/[\s-]/g, '');
  if (!nhsNumber || !type) {
    throw new Unsendable('A bare file says nothing of its patient or its kind. Give --nhs-number and --type.');
  }
  const name = JSON.stringify([createHash('sha256').update(file).digest('hex'), nhsNumber, type, options.identifier]);
  const patient = {
    resourceType: 'Patient',
    id: 'patient',
    identifier: [
      {
        extension: options.verified && [verifiedExtension()],
        system: 'https://fhir.nhs.uk/Id/nhs-number',
        value: nhsNumber,
      },
    ],
    name: (family ?? given) && [{ use: 'official', family, given }],
    birthDate,
  };
  const reference = {
    resourceType: 'DocumentReference',
    contained: [patient],
    masterIdentifier: { system: 'urn:ietf:rfc:3986', value: `urn:uuid:${v5(name, v5.URL)}` },
    identifier: options.identifier && [{ value: options.identifier }],
    status: 'current',
    type: snomed(type),
    subject: { reference: '#patient' },
    date: date && (timeRange(date)?.start.toISOString() ?? date),
    description: title,
    content: [
      {
        attachment: {
          contentType: charset ? `${contentType}; charset=${charset}` : contentType,
          data: file.toString('base64'),
        },
      },
    ],
    context: careSetting && { practiceSetting: snomed(careSetting) },
  };
  return Buffer.from(JSON.stringify(reference));
}

function snomed(code: string): Element {
  return { coding: [{ system: 'http://snomed.info/sct', code }] };
}
