import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { type FhirVersion, type Resource, serialise } from '@gpdocs/fhir';
import { log } from '@gpdocs/platform';
import { replyFormat } from './media-type';
import type { Described, Range } from './ranges';

export function fhirVersionOf(request: FastifyRequest): FhirVersion {
  return /^\/fhir\/[^/]+\/STU3\b/i.test(request.url) ? 'STU3' : 'R4';
}

export function sendResource(reply: FastifyReply, status: number, resource: Resource): void {
  const format = replyFormat(reply.request);
  void reply
    .status(status)
    .type(`application/fhir+${format}; charset=utf-8`)
    .send(serialise(resource, fhirVersionOf(reply.request), format));
}

export interface Content extends Described {
  stream: Readable;
  /** The part that the stream holds, if not all. */
  range?: Range;
}

/** A sender's bytes, under headers that stop a browser from running them or loading anything for them. */
export function sendContent(reply: FastifyReply, content: Content): Promise<void> {
  void reply.headers({
    'accept-ranges': 'bytes',
    'content-type': content.contentType,
    'content-disposition': 'attachment',
    'content-security-policy': "sandbox; default-src 'none'; style-src 'unsafe-inline'",
  });
  return sendBytes(reply, content);
}

/** Sets the length, and any range. For a HEAD the stream is let go unread. */
export async function sendBytes(
  reply: FastifyReply,
  { size, stream, range }: Omit<Content, 'contentType'>,
): Promise<void> {
  void reply.header('content-length', range ? range.end - range.start : size);
  if (range) void reply.status(206).header('content-range', `bytes ${range.start}-${range.end - 1}/${size}`);
  stream.once('error', (error) => log.error({ error }, 'stored content could not be read to its end'));
  const isHead = reply.request.method === 'HEAD';
  if (isHead) stream.destroy();
  await reply.send(isHead ? Readable.from([]) : stream);
}

/** Aborts when the reply is done, or its caller has gone. */
export function closeSignal(reply: FastifyReply): AbortSignal {
  const controller = new AbortController();
  reply.raw.once('close', () => controller.abort('closed'));
  return controller.signal;
}
