import type { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { type FhirVersion, type Resource, serialise } from '@gpdocs/fhir';
import { log } from '@gpdocs/platform';
import { replyFormat } from './media-type';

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

export interface Content {
  contentType: string;
  size: number;
  stream: Readable;
}

/** A sender's bytes, under headers that stop a browser from running them or loading anything for them. */
export async function sendContent(reply: FastifyReply, { contentType, size, stream }: Content): Promise<void> {
  stream.once('error', (error) => log.error({ error }, 'stored content could not be read to its end'));
  await reply
    .headers({
      'content-type': contentType,
      'content-length': size,
      'content-disposition': 'attachment',
      'content-security-policy': "sandbox; default-src 'none'; style-src 'unsafe-inline'",
    })
    .send(stream);
}

/** Aborts when the reply is done, or its caller has gone. */
export function closeSignal(reply: FastifyReply): AbortSignal {
  const controller = new AbortController();
  reply.raw.once('close', () => controller.abort('closed'));
  return controller.signal;
}
