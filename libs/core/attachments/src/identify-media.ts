import { isMislabelledUtf8 } from '@gpdocs/fhir';
import { detectType, hasPdfHeader, OFFICE_PACKAGE } from './detect-type';
import { DOCX, isExecutable, isSupported, isText, readDeclaration, UNKNOWN } from './media-types';

export interface Media {
  /** The type that the bytes are, or where that cannot be told the declared one. It is safe to put in a header. */
  contentType: string;
  verdict: 'matches' | 'mismatch' | 'unsupported' | 'not-approved';
  /** The proper name of the declared type, if it is a media type at all. */
  declared?: string;
  /** What the bytes look like, when that can be told. */
  detected?: string;
}

export const SUPPORTED_IN_WORDS = 'PDF, Word, RTF, HTML, XML, text, PNG, JPEG or TIFF';
export const EXECUTABLE = {
  code: 'security',
  cause: 'executable',
  text: 'The file is an executable or a script.',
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
export function identifyMedia(declaration: string | undefined, bytes: Buffer): Media {
  const { type: declared, charset } = readDeclaration(declaration);
  const detected = detectType(bytes, charset);
  const [type, verdict] = judge(declared ?? UNKNOWN, detected, bytes);
  const label = charset && isText(type) && (isMislabelledUtf8(bytes, charset) ? 'utf-8' : charset);
  return { contentType: label ? `${type}; charset=${label}` : type, verdict, declared, detected };
}

function judge(declared: string, detected: string | undefined, bytes: Buffer): [string, Media['verdict']] {
  if (isExecutable(declared) || (detected && isExecutable(detected))) return [declared, 'not-approved'];
  const seen = detected === OFFICE_PACKAGE ? undefined : detected;
  if (declared === UNKNOWN) return [seen ?? UNKNOWN, seen && isSupported(seen) ? 'matches' : 'unsupported'];
  // The Send Document guide tells senders to declare TIFF so.
  if (declared === 'image/png' && seen === 'image/tiff') return [seen, 'matches'];
  // CDA and its kin. An SVG is a picture, which its source would not show.
  if (!isSupported(declared) && /^(application|text)\/.*[+-]xml$/.test(declared) && seen === 'text/xml') {
    return ['application/xml', 'matches'];
  }
  if (!isSupported(declared)) {
    // Text, and Word's container, are also what many other types look like.
    const isSure = seen !== undefined && isSupported(seen) && !isText(seen) && seen !== 'application/msword';
    return isSure ? [seen, 'mismatch'] : [seen?.startsWith('image/') ? seen : declared, 'unsupported'];
  }
  if (detected === declared || (detected && ALSO_MATCHES[declared]?.includes(detected))) return [declared, 'matches'];
  const unrecognised = detected === undefined || detected === 'text/plain';
  if (declared === 'application/pdf' && unrecognised && hasPdfHeader(bytes)) return [declared, 'matches'];
  return [seen ?? declared, 'mismatch'];
}
