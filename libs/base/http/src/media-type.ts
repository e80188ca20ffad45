import type { FastifyRequest } from 'fastify';
import { errorIssue, type FhirFormat, OutcomeError } from '@gpdocs/fhir';

export interface MediaType {
  /** Lower case, with no parameters. */
  type: string;
  parameters: Map<string, string>;
}

const FORMATS = new Map<string, FhirFormat>([
  ...['json', 'application/json', 'application/fhir+json', 'application/json+fhir', 'text/json'].map(
    (type) => [type, 'json'] as const,
  ),
  ...['xml', 'application/xml', 'application/fhir+xml', 'application/xml+fhir', 'text/xml'].map(
    (type) => [type, 'xml'] as const,
  ),
]);

export function parseMediaType(header: string | undefined): MediaType {
  const [type = '', ...pairs] = (header ?? '').toLowerCase().split(';');
  const parameters = pairs.map((pair): [string, string] => {
    const [name = '', value = ''] = pair.split('=');
    return [name.trim(), value.trim().replaceAll('"', '')];
  });
  return { type: type.trim(), parameters: new Map(parameters) };
}

export function formatOf(type: string): FhirFormat | undefined {
  return FORMATS.get(type);
}

/** How a request says that its FHIR body is written. */
export function bodyFormat(request: FastifyRequest): { format: FhirFormat; charset?: string } {
  const { type, parameters } = parseMediaType(request.headers['content-type']);
  const format = formatOf(type);
  if (!format) throw unsupportedMedia('Send Content-Type application/fhir+json or application/fhir+xml.');
  return { format, charset: parameters.get('charset') };
}

export function unsupportedMedia(text: string, header = 'Content-Type'): OutcomeError {
  return new OutcomeError(415, [errorIssue('not-supported', 'MISSING_OR_INVALID_HEADER', text, `http.${header}`)]);
}

/** The types in Accept, the most wanted first. */
export function acceptedTypes(request: FastifyRequest): string[] {
  const quality = ({ parameters }: MediaType): number => Number(parameters.get('q') ?? 1);
  return (request.headers.accept ?? '')
    .split(',')
    .map(parseMediaType)
    .filter((media) => media.type !== '' && quality(media) > 0)
    .sort((a, b) => quality(b) - quality(a))
    .map(({ type }) => type);
}

/** `_format`, in which an unescaped + arrives as a space. */
export function formatParameter(request: FastifyRequest): string | undefined {
  const { _format: value } = (request.query ?? {}) as { _format?: unknown };
  return typeof value === 'string' ? parseMediaType(value).type.replace(' ', '+') : undefined;
}

/** By `_format`, else Accept, else the format that the request came in. */
export function replyFormat(request: FastifyRequest): FhirFormat {
  const wanted = [formatParameter(request) ?? '', ...acceptedTypes(request)];
  const types = [...wanted, parseMediaType(request.headers['content-type']).type];
  return types.map(formatOf).find((format) => format !== undefined) ?? 'json';
}
