import { detectType, hasPdfHeader, OFFICE_PACKAGE } from './detect-type';
import { DOCX, isExecutable, isSupported, isText, readDeclaration, UNKNOWN } from './media-types';

export interface Media {
  /** The proper name of the declared type, safe to put in a header. */
  contentType: string;
  /** ITK3 answers `not-approved` with 20004, and `unsupported` with 20005. */
  verdict: 'matches' | 'mismatch' | 'unsupported' | 'not-approved';
  /** What the bytes look like, when that can be told. */
  detected?: string;
}

/** Why a file is refused, by its verdict. */
export const MEDIA_FAULTS = {
  'not-approved': { code: 'security', itk3: '20004', text: 'The file is an executable or a script.' },
  unsupported: {
    code: 'not-supported',
    itk3: '20005',
    text: 'The file is not of a type that is taken: PDF, Word, RTF, HTML, XML, text, PNG, JPEG or TIFF.',
  },
} as const;

const MARKUP = ['text/xml', 'text/html'];
const JSON_TYPES = ['application/json', 'application/fhir+json'];

/** Leading bytes cannot tell these from the declared type. */
const ALSO_MATCHES: Record<string, string[]> = {
  [DOCX]: [OFFICE_PACKAGE],
  'text/plain': [...MARKUP, ...JSON_TYPES],
  'text/html': [...MARKUP, 'text/plain'],
  'text/xml': MARKUP,
  'application/xml': MARKUP,
  'application/fhir+xml': MARKUP,
  'application/fhir+json': JSON_TYPES,
};

/** Judges an attachment by its declared type and its leading bytes. */
export function identifyMedia(declared: string | undefined, bytes: Buffer): Media {
  const { type: declaredType, charset } = readDeclaration(declared);
  const detected = detectType(bytes, charset);
  const type = properType(declaredType, detected);
  return {
    contentType: charset && isText(type) ? `${type}; charset=${charset}` : type,
    verdict: judge(type, detected, bytes),
    ...(detected && { detected }),
  };
}

function properType(declared: string | undefined, detected: string | undefined): string {
  if (declared === UNKNOWN && detected && isSupported(detected)) return detected;
  // The Send Document guide tells senders to declare TIFF so.
  if (declared === 'image/png' && detected === 'image/tiff') return detected;
  return declared ?? UNKNOWN;
}

function judge(type: string, detected: string | undefined, bytes: Buffer): Media['verdict'] {
  if (isExecutable(type) || (detected && isExecutable(detected))) return 'not-approved';
  if (!isSupported(type)) return 'unsupported';
  if (detected === type || (detected && ALSO_MATCHES[type]?.includes(detected))) return 'matches';
  const unrecognised = detected === undefined || detected === 'text/plain';
  return type === 'application/pdf' && unrecognised && hasPdfHeader(bytes) ? 'matches' : 'mismatch';
}
