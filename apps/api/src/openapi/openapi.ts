import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, type OpenAPIObject, SwaggerModule } from '@nestjs/swagger';
import { errorExamples, withErrors } from './errors';
import { withExamples } from './examples';
import { fhirSchemas, inStu3 } from './fhir-schemas';
import { operationIdFor, withPathInId } from './operation-ids';
import { withCommonHeaders, withPathParameters } from './parameters';
import type { Operation, Schema, Schemas } from './types';

const METHODS = ['get', 'post', 'put', 'patch', 'delete'] as const;

/** /openapi.json and /docs, made from the controllers when first asked for. The page loads nothing from elsewhere. */
export function serveOpenApi(app: INestApplication): void {
  const about = new DocumentBuilder()
    .setTitle('gpdocs')
    .setDescription('Clinical letters for NHS GP practices. Every error is a FHIR OperationOutcome.')
    .setVersion('1')
    .addBearerAuth()
    .build();
  const describe = (): OpenAPIObject =>
    completed(SwaggerModule.createDocument(app, about, { operationIdFactory: operationIdFor }));
  SwaggerModule.setup('docs', app, describe, {
    jsonDocumentUrl: 'openapi.json',
    raw: ['json'],
    customSiteTitle: 'gpdocs API',
    swaggerOptions: { validatorUrl: null },
  });
}

/** Adds what operations have in common, so that a controller declares only its own bodies and answers. */
function completed(document: OpenAPIObject): OpenAPIObject {
  const ours = (document.components?.schemas ?? {}) as Schemas;
  Object.values(ours).forEach(moveDefaultsToDescriptions);
  const schemas = { ...ours, ...fhirSchemas('R4'), ...fhirSchemas('STU3') };
  for (const [path, item] of Object.entries(document.paths)) {
    for (const method of METHODS) {
      let operation = item[method] as Operation | undefined;
      if (!operation) continue;
      operation = withPathParameters(withPathInId(operation, path), path);
      operation = withCommonHeaders(withErrors(operation, method));
      if (path.includes('/STU3')) operation = inStu3(operation, schemas);
      item[method] = withExamples(operation, schemas);
    }
  }
  return { ...document, components: { ...document.components, schemas, examples: errorExamples() } };
}

/** Generators take a field that has a default to be always there, and would make callers send it. */
function moveDefaultsToDescriptions({ properties = {} }: Schema): void {
  for (const field of Object.values(properties)) {
    if (field.default === undefined) continue;
    field.description = `${field.description ?? ''} ${JSON.stringify(field.default)} if left out.`.trim();
    field.example ??= field.default;
    delete field.default;
  }
}
