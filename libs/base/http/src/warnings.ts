import type { FastifyReply, FastifyRequest } from 'fastify';

const MOST_WARNINGS = 10;

/** By a request's parsed query, the names that its route took from it. */
const taken = new WeakMap<object, string[]>();

export function noteTakenParameters(query: object, names: string[]): void {
  taken.set(query, names);
}

/** Sets the Warning header. The sentences must be ours, in ASCII and with no quotation marks. */
export function sendWarnings(reply: FastifyReply, sentences: string[]): void {
  const warnings = [...new Set(sentences)].slice(0, MOST_WARNINGS).map((text) => `299 gpdocs "${text}"`);
  if (warnings.length > 0) void reply.header('warning', warnings.join(', '));
}

/** A misspelt filter gives an unfiltered list, which its caller must be able to tell from a filtered one. */
export function warnOfIgnored(reply: FastifyReply, names: string[]): void {
  const plain = names.map((name) => name.replace(/[^\w.:[\]-]/g, '_').slice(0, 64));
  sendWarnings(
    reply,
    plain.map((name) => `The parameter ${name} is not known here, and was ignored.`),
  );
}

/** For the JSON API, whose routes take their query as one class. */
export function warnOfUnknownParameters(request: FastifyRequest, reply: FastifyReply): void {
  if (reply.statusCode >= 400 || !request.url.includes('?') || !request.url.startsWith('/api/')) return;
  const query = request.query as Record<string, unknown>;
  const known = ['_format', ...(taken.get(query) ?? [])];
  warnOfIgnored(
    reply,
    Object.keys(query).filter((name) => query[name] !== '' && !known.includes(name)),
  );
}
