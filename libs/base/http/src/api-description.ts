import { applyDecorators, type Type } from '@nestjs/common';
import { ApiExtraModels, ApiHeader, ApiOkResponse, ApiResponse, getSchemaPath } from '@nestjs/swagger';

// What controllers use to describe their answers in /openapi.json.

type Named = { $ref: string };
type FhirContent = Record<string, { schema: Named | { anyOf: Named[] } }>;
type Headers = Record<string, { description: string; schema: { type: 'string' } }>;

const REPLY_HEADERS = {
  'Content-Range': 'Which bytes these are, and of how many.',
  ETag: 'The version, for If-None-Match.',
  'Last-Modified': 'When it last changed.',
  Location: 'Where it can be read.',
  'Retry-After': 'Seconds to wait.',
  Warning: 'What was ignored, or looks mistaken.',
  'WWW-Authenticate': 'The kind of token needed.',
  'X-Correlation-ID': 'Yours, or a new one.',
  'X-Request-ID': 'Yours, or a new one.',
  'X-Submission-ID': 'The id under /api/v1/submissions.',
};

export const BYTES = { schema: { type: 'string', format: 'binary' } } as const;

export function replyHeaders(...names: (keyof typeof REPLY_HEADERS)[]): Headers {
  return Object.fromEntries(
    names.map((name) => [name, { description: REPLY_HEADERS[name], schema: { type: 'string' } }]),
  );
}

/** The schemas of FHIR's types are added to the document under FHIR's own names. */
export function schemaNamed(name: string): Named {
  return { $ref: getSchemaPath(name) };
}

/** A resource of one of these types, in either format. */
export function fhirContent(type: string, ...others: string[]): FhirContent {
  const schema = others.length > 0 ? { anyOf: [type, ...others].map(schemaNamed) } : schemaNamed(type);
  return { 'application/fhir+json': { schema }, 'application/fhir+xml': { schema } };
}

/** `{items, next}`, of a class or of a FHIR type. */
export function GivesPage(item: string | Type): MethodDecorator {
  const items = { type: 'array', items: { $ref: getSchemaPath(item) } };
  const next = { type: 'string', description: 'Pass it as `after`. The list ends with an empty page.' };
  const schema = { type: 'object', required: ['items', 'next'], properties: { items, next } };
  const models = typeof item === 'string' ? [] : [item];
  return applyDecorators(ApiExtraModels(...models), ApiOkResponse({ description: 'One page.', schema }));
}

/** Stored content, of which a caller may ask for a part. `others` are further forms that the whole can take. */
export function GivesBytes(description: string, others: FhirContent = {}): MethodDecorator {
  const content = { '*/*': BYTES };
  return applyDecorators(
    ApiHeader({ name: 'Range', required: false, description: 'One range, such as bytes=0-1023.' }),
    ApiResponse({ status: 200, description, content: { ...content, ...others } }),
    ApiResponse({ status: 206, description: 'The range asked for.', content, headers: replyHeaders('Content-Range') }),
    ApiResponse({ status: 416, description: 'The range lies outside the content.' }),
  );
}
