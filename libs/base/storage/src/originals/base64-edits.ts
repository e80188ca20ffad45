/*
 * Edits turn plain base64 into the form in which a sender wrote it. Each is:
 *   characters to copy first (1 byte) | length (1) | that many bytes
 * The bytes are inserted, as a line break is. With RESPELL added to the length, they are instead how the next
 * character is spelt from here on, as `\/` spells `/`. What is left after the last edit is copied.
 */
const RESPELL = 128;
const MOST_COPIED = 255;
const LONGEST_ESCAPE = 16;

/*
 * Any separator will do, because whatever is not the next character is passed over. Credit tells a separator from
 * other text: each character that is found earns some, and each letter or digit that is passed over spends one.
 */
const [EARNED, MOST_CREDIT] = [8, 1024];

const IN_ALPHABET = new Uint8Array(128);
for (const code of Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'))
  IN_ALPHABET[code] = 1;
const [BACKSLASH, AMPERSAND] = [0x5c, 0x26];
const AFTER_ESCAPE = new Set(Buffer.from('/uX#'));
const ESCAPE = /^(?:\\\/|\\u([\da-fA-F]{4})|\\X([\da-fA-F]{2})\\|&#x([\da-fA-F]+);|&#(\d+);)/;

/** Shared, as nothing waits while it is in use. Its size limits the work of one call. */
const scratch = Buffer.allocUnsafeSlow(2 * 1024 * 1024);

/**
 * Text whose characters are `width` bytes each: 1, or 2 or 4 in UTF-16 and UTF-32. Byte order needs no care, as in
 * either order an ASCII character's byte is followed by zeros up to the next.
 */
export interface Text {
  bytes: Buffer;
  width: number;
}

export function asText(bytes: Buffer): Text {
  const zeros = bytes.subarray(0, 16).filter((byte) => byte === 0).length;
  return { bytes, width: zeros >= 10 ? 4 : zeros >= 5 ? 2 : 1 };
}

/** Only whole groups of three bytes, since senders differ in how they end and pad the last. */
export function plainBase64(bytes: Buffer): Buffer {
  return Buffer.from(bytes.toString('base64', 0, bytes.length - (bytes.length % 3)), 'latin1');
}

export function mayStartEscape(code: number | undefined): boolean {
  return code === BACKSLASH || code === AMPERSAND;
}

/** Follows `base64` through the text from `at`. There are no edits if it is not there; `end` is as far as it looked. */
export function findEdits(text: Text, at: number, base64: Buffer, begun: boolean): { end: number; edits?: Buffer } {
  const { bytes, width } = text;
  if (width === 1 && base64.equals(bytes.subarray(at, at + base64.length))) {
    return { end: at + base64.length, edits: Buffer.alloc(0) };
  }
  const spellings = new Array<string | undefined>(128);
  let credit = begun ? MOST_CREDIT : 0;
  let [found, copied, length, lengthAt, passed] = [0, 0, 0, 0, 0];
  const addEdit = (kind: number): void => {
    for (; copied > MOST_COPIED; copied -= MOST_COPIED) length = scratch.writeUInt16BE(MOST_COPIED << 8, length);
    scratch[length++] = copied;
    scratch[(lengthAt = length++)] = kind;
    copied = 0;
  };
  const addBytes = (count: number): void => {
    for (let n = 0; n < count; n++) scratch[length++] = bytes[at + n] ?? 0;
    scratch[lengthAt] = (scratch[lengthAt] ?? 0) + count;
  };

  while (found < base64.length) {
    if (at + width > bytes.length || length > scratch.length - base64.length - 256) return { end: at };
    const wanted = base64[found] ?? 0;
    const code = width === 1 ? (bytes[at] ?? 0) : bytes.readUIntLE(at, width);
    const escape = mayStartEscape(code) ? escapeOf(wanted, text, at) : undefined;
    if (code === wanted || escape) {
      if (spellings[wanted] !== escape) {
        spellings[wanted] = escape;
        addEdit(RESPELL);
        addBytes(escape?.length ?? 0);
      }
      at += escape?.length ?? width;
      found++;
      copied++;
      if (credit < MOST_CREDIT) credit += EARNED;
    } else {
      if (credit === 0) return { end: at };
      if (length === 0 || copied > 0 || (scratch[lengthAt] ?? 0) + width >= RESPELL) addEdit(0);
      addBytes(width);
      at += width;
      // A separator's "A" may have been taken for one of a long run, which is then left with some to spare.
      if (IN_ALPHABET[code]) credit += code === passed && credit < MOST_CREDIT ? 1 : -1;
      passed = code;
    }
  }
  return { end: at, edits: Buffer.from(scratch.subarray(0, length)) };
}

/** The bytes of the escape at this place, as JSON, HL7 v2 or XML write them, if it stands for the wanted character. */
function escapeOf(wanted: number, { bytes, width }: Text, at: number): string | undefined {
  if (!AFTER_ESCAPE.has(bytes[at + width] ?? 0)) return undefined;
  const ahead = bytes.toString('latin1', at, at + LONGEST_ESCAPE * width);
  const [escape, json, hl7, xml, decimal] = ESCAPE.exec(width === 1 ? ahead : ahead.replaceAll('\0', '')) ?? [];
  const code = decimal ? Number(decimal) : parseInt(json ?? hl7 ?? xml ?? '2f', 16);
  return code === wanted && escape ? ahead.slice(0, escape.length * width) : undefined;
}

export function applyEdits(base64: Buffer, edits: Buffer, width: number): Buffer {
  if (width === 1 && edits.length === 0) return base64;
  const spellings = new Array<Buffer | undefined>(128);
  let output = Buffer.alloc(base64.length * width + edits.length);
  let [next, length] = [0, 0];
  const put = (bytes: Buffer, start: number, end: number): void => {
    for (let at = start; at < end; at++) output[length++] = bytes[at] ?? 0;
  };
  const copyUpTo = (end: number): void => {
    for (; next < end; next++) {
      const code = base64[next] ?? 0;
      const spelling = spellings[code];
      if (spelling) {
        const needed = length + spelling.length + (base64.length - next) * width + edits.length;
        if (needed > output.length) output = Buffer.concat([output], needed + (needed >> 1));
        put(spelling, 0, spelling.length);
      } else {
        output[length] = code;
        length += width;
      }
    }
  };

  for (let at = 0; at < edits.length;) {
    copyUpTo(next + (edits[at] ?? 0));
    const kind = edits[at + 1] ?? 0;
    const start = at + 2;
    at = start + (kind % RESPELL);
    if (kind < RESPELL) put(edits, start, at);
    else spellings[base64[next] ?? 0] = at > start ? edits.subarray(start, at) : undefined;
  }
  copyUpTo(base64.length);
  return output.subarray(0, length);
}
