import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { isMislabelledUtf8 } from '@gpdocs/fhir';
import { fault } from '../faults';

/** Gives undefined for bytes that are no text in the message's character set. */
export type Decode = (bytes: Buffer) => string | undefined;

const SAYS_UTF8 = /^(unicode[ _-]*)?(utf-?(8|16|32)(le|be)?)?$/;
/** As browsers do: text called ASCII or Latin-1 that uses 0x80 to 0x9F means Windows' punctuation. */
const SAYS_WESTERN = /^((us-)?ascii|iso ir6|(iso[ _-]?)?8859[/-]1|latin-?1)$/;

function decodeAs(encoding: string): Decode {
  return (bytes) => {
    const text = isAscii(bytes) ? bytes.toString('latin1') : iconv.decode(bytes, encoding);
    return text.includes('\uFFFD') ? undefined : text;
  };
}

const western = decodeAs('windows-1252');

/** A value that is partly UTF-8 has been damaged, and would be garbled if it were read as anything else. */
const utf8ElseWestern: Decode = (bytes) => {
  if (isUtf8(bytes)) return bytes.toString();
  return /[\u0080-\uFFFC]/.test(bytes.toString()) ? undefined : western(bytes);
};

/**
 * An engine joins fields from several systems, and one of them may write UTF-8 though the others do not. Only Latin
 * letters and punctuation show that, as Windows' bytes for a short value such as "2×½" can be valid UTF-8 by chance.
 */
const westernUnlessUtf8: Decode = (bytes) => {
  const text = isUtf8(bytes) ? bytes.toString() : undefined;
  return text === undefined || /[\u0180-\u1FFF\u2300-\uFFFF]/.test(text) ? western(bytes) : text;
};

/** Labels are often wrong, so bytes that are valid UTF-8 are read as that, whatever is declared. */
export function decoderFor(message: Buffer, declared: string): Decode {
  const label = declared.trim().toLowerCase();
  const isWestern = label === '' || SAYS_WESTERN.test(label);
  const encoding = label.replace(/^(iso[ _-]?)?8859\//, 'iso-8859-');
  // Only in a single-byte encoding can a delimiter be told from a part of a character.
  const isSingleByte = isMislabelledUtf8(Buffer.from('é'), encoding);
  if (isUtf8(message)) return isSingleByte && !isWestern && isAscii(message) ? decodeAs(encoding) : utf8ElseWestern;
  if (isWestern) return westernUnlessUtf8;
  if (SAYS_UTF8.test(label)) return utf8ElseWestern;
  if (isSingleByte) return decodeAs(encoding);
  throw fault('code-invalid', 'The character set is not one that is read. Send UNICODE UTF-8 or 8859/1.', 'MSH-18');
}
