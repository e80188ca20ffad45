import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { base64Length, inBase64, type Resource, serialise } from '@gpdocs/fhir';
import {
  acceptedTypes,
  type Content,
  type Described,
  formatOf,
  parseMediaType,
  replyFormat,
  sendBytes,
  sendContent,
} from '@gpdocs/http';
import { asksByParameter } from '../http/formats.guard';
import { setVersionHeaders } from '../http/versioned';

const DATA_MARK = '====';

/** A read that asks for FHIR gets the resource, and any other the bytes. Both are streamed. */
export async function sendBinary(reply: FastifyReply, resource: Resource, content: Content): Promise<void> {
  setVersionHeaders(reply, resource);
  void reply.header('vary', 'Accept');
  if (!wantsResource(reply.request, content)) return sendContent(reply, content);

  const format = replyFormat(reply.request);
  const [before = '', after = ''] = serialise({ ...resource, data: DATA_MARK }, 'R4', format).split(DATA_MARK);
  const body = Readable.from(between(before, content.stream, after), { objectMode: false });
  body.once('close', () => content.stream.destroy());
  const size = Buffer.byteLength(before + after) + base64Length(content.size);
  await sendBytes(reply.type(`application/fhir+${format}; charset=utf-8`), { size, stream: body });
}

/** Plain JSON and XML do not count: browsers and HTTP libraries list them whatever they want. */
export function wantsResource(request: FastifyRequest, { contentType }: Described): boolean {
  const isFhir = (type: string): boolean => type.includes('fhir') && formatOf(type) !== undefined;
  const stored = parseMediaType(contentType).type;
  return (
    asksByParameter(request) || isFhir(acceptedTypes(request).find((type) => isFhir(type) || type === stored) ?? '')
  );
}

async function* between(before: string, bytes: AsyncIterable<Buffer>, after: string): AsyncGenerator<Buffer | string> {
  yield before;
  yield* inBase64(bytes);
  yield after;
}
