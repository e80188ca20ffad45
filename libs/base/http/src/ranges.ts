import type { FastifyRequest } from 'fastify';
import { errorIssue, OutcomeError } from '@gpdocs/fhir';

/** From `start` up to but not including `end`. */
export interface Range {
  start: number;
  end: number;
}

export interface Described {
  contentType: string;
  size: number;
}

/** How much of some stored content a request wants. */
export interface Portion {
  /** Only its headers. */
  peek?: boolean;
  /** Gives nothing for all of it, and throws for a part that it does not have. */
  rangeOf?: (content: Described) => Range | undefined;
}

/** `isRecast` says which content is not sent byte for byte, and so cannot be sent in part. */
export function portionOf(request: FastifyRequest, isRecast?: (content: Described) => boolean): Portion {
  if (request.method === 'HEAD') return { peek: true };
  const { range, 'if-range': condition } = request.headers;
  // If-Range needs a strong validator, and we give out none.
  if (range === undefined || condition !== undefined) return {};
  return { rangeOf: (content) => (isRecast?.(content) ? undefined : parseRange(range, content.size)) };
}

/** HTTP lets a server answer several ranges, or one that is malformed, with the whole. */
function parseRange(header: string, size: number): Range | undefined {
  const [, first = '', last = ''] = /^bytes=\s*(\d*)-(\d*)$/i.exec(header) ?? [];
  if (first + last === '' || (first && last && Number(last) < Number(first))) return undefined;
  const start = first ? Number(first) : Math.max(size - Number(last), 0);
  if (start < size) return { start, end: first && last ? Math.min(Number(last) + 1, size) : size };
  const issue = errorIssue(
    'value',
    'BAD_REQUEST',
    `The range lies outside the content, of ${size} bytes.`,
    'http.Range',
  );
  throw new OutcomeError(416, [issue], { 'content-range': `bytes */${size}` });
}
