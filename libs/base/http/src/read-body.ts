import type { IncomingMessage } from 'node:http';
import type { Readable, Transform } from 'node:stream';
import { createGunzip, createInflate } from 'node:zlib';
import { errorIssue, OutcomeError } from '@gpdocs/fhir';
import type { Lease } from './byte-budget';
import { unsupportedMedia } from './media-type';
import { TOO_SLOW } from './upload-pace';

const LARGE_BYTES = 8 * 1024 * 1024;

/** Reads a request's body, decoded. The limit counts decoded bytes. */
export async function readBody(request: IncomingMessage, limit: number, lease?: Lease): Promise<Buffer> {
  const decoder = decoderFor(request.headers['content-encoding']);
  const length = decoder ? NaN : Number(request.headers['content-length']);
  if (length > limit) throw tooLarge(limit);

  let received = 0;
  if (length >= 0) {
    await lease?.take(length);
    // Filled in place, so that a large body is never held twice.
    const body = Buffer.allocUnsafe(length);
    await consume(request, undefined, (chunk) => (received += chunk.copy(body, received)));
    return body.subarray(0, received);
  }
  let body = Buffer.allocUnsafeSlow(0);
  await consume(request, decoder, (chunk) => {
    const needed = received + chunk.length;
    if (needed > limit) throw tooLarge(limit);
    lease?.takeNow(chunk.length);
    if (needed > body.length) body = enlarged(body.subarray(0, received), needed, limit);
    received += chunk.copy(body, received);
  });
  return body.subarray(0, received);
}

/** A large body is given all the room that it could need, as pages that are never written take no memory. */
export function enlarged(bytes: Buffer, needed: number, limit: number): Buffer<ArrayBuffer> {
  const larger = Buffer.allocUnsafeSlow(needed > LARGE_BYTES ? limit : 2 * needed);
  bytes.copy(larger);
  return larger;
}

function decoderFor(header = ''): Transform | undefined {
  const encoding = header.trim().toLowerCase();
  if (encoding === '' || encoding === 'identity') return undefined;
  if (encoding === 'gzip' || encoding === 'x-gzip') return createGunzip();
  if (encoding === 'deflate') return createInflate();
  throw unsupportedMedia('Send the body plain, or with Content-Encoding gzip or deflate.', 'Content-Encoding');
}

/** Not `for await`: leaving that early destroys the socket, and the sender would never hear why. */
function consume(
  request: IncomingMessage,
  decoder: Transform | undefined,
  onChunk: (chunk: Buffer) => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const source: Readable = decoder ? request.pipe(decoder) : request;
    const fail = (error: Error): void => {
      source.removeAllListeners('data');
      request.off(TOO_SLOW, fail).unpipe().resume();
      decoder?.destroy();
      reject(error);
    };
    const cutShort = (): void => fail(unreadable('The connection closed before the whole body had arrived.'));
    if (request.destroyed) cutShort();
    request.on('error', cutShort).once(TOO_SLOW, fail);
    decoder?.on('error', () =>
      fail(unreadable('The body is not compressed as Content-Encoding says, or is cut short.')),
    );
    source.on('end', resolve).on('data', (chunk: Buffer) => {
      try {
        onChunk(chunk);
      } catch (error) {
        fail(error as Error);
      }
    });
  });
}

export function tooLarge(limit: number): OutcomeError {
  const text = `The body is larger than the limit of ${limit} bytes.`;
  return new OutcomeError(413, [errorIssue('too-long', 'BAD_REQUEST', text, 'http.body')]);
}

export function unreadable(text: string): OutcomeError {
  return new OutcomeError(400, [errorIssue('structure', 'MESSAGE_NOT_WELL_FORMED', text, 'http.body')]);
}
