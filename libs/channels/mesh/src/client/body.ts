import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { asMeshError, MeshError } from './mesh-error';
import { header, type MeshMessage, type ReplyHeaders } from './mesh-message';

const LARGEST_JSON = 4 * 1024 * 1024;

export interface Reply {
  operation: string;
  status: number;
  headers: ReplyHeaders;
  body: Readable;
}

/** Told how many bytes are held so far. It may throw, to give the download up for now. */
export type OnSize = (size: number) => void;

/** One reply's body, decoded by its own Content-Encoding, and given up as soon as it passes the limit. */
export async function readBody({ operation, headers, body }: Reply, limit: number, onSize?: OnSize): Promise<Buffer[]> {
  const encoding = header(headers, 'content-encoding')?.toLowerCase() ?? 'identity';
  if (encoding !== 'gzip' && encoding !== 'identity') throw new MeshError('undecodable', operation);
  return collect(encoding === 'gzip' ? gunzipped(body) : body, limit, operation, onSize);
}

export interface Chunk {
  pieces: Buffer[];
  undecodable?: boolean;
}

/** As `readBody`, but bytes that cannot be decoded are kept as they came. */
export async function readOrKeep(reply: Reply, limit: number, onSize?: OnSize): Promise<Chunk> {
  const raw = await collect(reply.body, limit, reply.operation, onSize);
  try {
    return { pieces: await readBody({ ...reply, body: Readable.from(raw) }, limit, onSize) };
  } catch (error) {
    if (asMeshError(reply.operation, error).kind !== 'undecodable') throw error;
    return { pieces: raw, undecodable: true };
  }
}

export async function readJson(reply: Reply): Promise<unknown> {
  try {
    return JSON.parse(Buffer.concat(await readBody(reply, LARGEST_JSON)).toString());
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof MeshError)) throw error;
    throw new MeshError('bad-reply', reply.operation, { detail: 'no JSON that can be read' });
  }
}

/** Undoes the sender's own gzip, flagged or not. Bytes that are damaged, or grow too large, are kept as they came. */
export async function decompressPayload(payload: Buffer, limit: number): Promise<Pick<MeshMessage, 'body' | 'fault'>> {
  if (payload.toString('latin1', 0, 4) === 'PK\x03\x04') return { body: payload, fault: 'zipped' };
  if (payload[0] !== 0x1f || payload[1] !== 0x8b) return { body: payload };
  try {
    return { body: Buffer.concat(await collect(gunzipped(Readable.from([payload])), limit, 'download')) };
  } catch (error) {
    return { body: payload, fault: error instanceof MeshError ? 'too-large' : 'undecodable' };
  }
}

/** An error on either side reaches whoever reads the result. */
function gunzipped(source: Readable): Readable {
  return pipeline(source, createGunzip({ chunkSize: 256 * 1024 }), () => undefined);
}

async function collect(
  source: AsyncIterable<Buffer>,
  limit: number,
  operation: string,
  onSize?: OnSize,
): Promise<Buffer[]> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const piece of source) {
    size += piece.length;
    if (size > limit) throw new MeshError('too-large', operation);
    onSize?.(size);
    pieces.push(piece);
  }
  return pieces;
}
