import { isAscii } from 'node:buffer';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DeclaredFile } from '@gpdocs/ingestion';
import { fault, LIMITS, overLimit } from '../faults';
import { broken, decodeBase64, type Ending } from './base64';
import type { Pieces } from './encapsulated';
import { missingPart } from './whole-file';

const HEX_STEP = 1 << 19;

/** The whole file, or else a refusal: never a part of it. */
export async function decodeFile(pieces: Pieces): Promise<DeclaredFile> {
  const [{ obx, encoding, contentType }] = pieces;
  checkNumbering(pieces);
  const { bytes, ending } = await { base64: decodeBase64, hex: decodeHex, a: decodePlain }[encoding](pieces);
  if (bytes.length === 0) {
    throw fault(
      'required',
      'The encapsulated data is empty. Put the file in the fifth component, as base64.',
      obx.place(5),
    );
  }
  const missing = missingPart(bytes, ending, contentType);
  if (missing) throw broken(missing, pieces.at(-1)?.obx);
  const isRecoded = encoding === 'a' && !isAscii(bytes);
  const type = isRecoded ? `${contentType?.split(';')[0] ?? 'text/plain'}; charset=utf-8` : contentType;
  return { bytes, contentType: type, path: obx.place(5), title: obx.get(3, 2) || undefined };
}

/** A piece that is lost from the middle leaves valid base64, and only a gap in the set ids shows it. */
function checkNumbering(pieces: Pieces): void {
  pieces.reduce((before, piece) => {
    const [from, to] = [parseInt(before.obx.get(1)), parseInt(piece.obx.get(1))];
    if (to !== from && Math.abs(to - from - (piece.obx.sequence - before.obx.sequence)) > 0) {
      throw fault(
        'structure',
        "A file's pieces are not numbered one after another, so one is missing or out of order. Send them all, in order.",
        piece.obx.place(1),
      );
    }
    return piece;
  });
}

async function decodeHex(pieces: Pieces): Promise<{ bytes: Buffer; ending: Ending }> {
  const bytes = Buffer.allocUnsafe(Math.ceil(pieces.reduce((sum, { data }) => sum + data.length, 0) / 2));
  let [length, odd] = [0, ''];
  for (const { obx, data } of pieces) {
    for (let at = 0; at < data.length; at += HEX_STEP) {
      let digits = odd + data.toString('latin1', at, at + HEX_STEP);
      for (const space of ' \t\r\n') digits = digits.replaceAll(space, '');
      odd = digits.slice(digits.length & ~1);
      const written = bytes.write(digits, length, 'hex');
      if (written !== digits.length >> 1) throw broken('The data is not all hexadecimal digits.', obx);
      length += written;
      await nextTurn();
    }
  }
  if (odd) throw broken('The data has an odd number of hexadecimal digits.', pieces.at(-1)?.obx);
  return { bytes: bytes.subarray(0, length), ending: 'whole-group' };
}

function decodePlain(pieces: Pieces): { bytes: Buffer; ending: Ending } {
  if (pieces.reduce((sum, { data }) => sum + data.length, 0) > LIMITS.textBytes) {
    throw overLimit(LIMITS.textBytes, 'bytes of text', pieces[0].obx.place(5));
  }
  // Lines of text need their breaks, but markup that was cut to a length must be joined as it was.
  const isMarkup = /^\s*[<{]/.test(pieces[0].data.toString('latin1', 0, 32));
  const text = pieces.map(({ obx, data }) => obx.prose(5, data)).join(isMarkup ? '' : '\n');
  return { bytes: Buffer.from(text), ending: 'whole-group' };
}
