import type { OpenAPIObject } from '@nestjs/swagger';

// The parts of OpenAPI 3.0 that are read or written here.

export interface Schema {
  $ref?: string;
  type?: string;
  format?: string;
  description?: string;
  nullable?: boolean;
  enum?: string[];
  default?: unknown;
  example?: unknown;
  required?: string[];
  properties?: Schemas;
  additionalProperties?: boolean | Schema;
  items?: Schema;
  allOf?: Schema[];
  anyOf?: Schema[];
}

export type Schemas = Record<string, Schema>;

/** By media type. */
export type Content = Record<
  string,
  { schema?: Schema; example?: unknown; examples?: Record<string, { $ref: string }> }
>;

export interface Header {
  description: string;
  schema: Schema;
}

export interface Reply {
  description: string;
  headers?: Record<string, Header>;
  content?: Content;
}

export interface Parameter extends Partial<Header> {
  name: string;
  in: 'path' | 'query' | 'header';
  required?: boolean;
  example?: unknown;
}

export interface Operation {
  operationId: string;
  security?: Record<string, string[]>[];
  parameters?: Parameter[];
  requestBody?: { content: Content };
  responses: Record<string, Reply>;
}

export type Examples = NonNullable<OpenAPIObject['components']>['examples'];
