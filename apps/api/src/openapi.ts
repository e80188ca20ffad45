import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, type OpenAPIObject, SwaggerModule } from '@nestjs/swagger';

const METHODS = ['get', 'post', 'put', 'patch', 'delete'] as const;

/** /openapi.json and /docs, made from the controllers when first asked for. The page loads nothing from elsewhere. */
export function serveOpenApi(app: INestApplication): void {
  const about = new DocumentBuilder()
    .setTitle('gpdocs')
    .setDescription('Clinical letters for NHS GP practices. Every error is a FHIR OperationOutcome.')
    .setVersion('1')
    .addBearerAuth()
    .build();
  SwaggerModule.setup('docs', app, () => withPathParameters(SwaggerModule.createDocument(app, about)), {
    jsonDocumentUrl: 'openapi.json',
    raw: ['json'],
    customSiteTitle: 'gpdocs API',
    swaggerOptions: { validatorUrl: null },
  });
}

/** OpenAPI demands exactly the parameters in each path, and a handler with several paths cannot declare that. */
function withPathParameters(document: OpenAPIObject): OpenAPIObject {
  for (const [path, item] of Object.entries(document.paths)) {
    const inPath = (path.match(/(?<=\{)\w+/g) ?? []).map(
      (name) => ({ name, in: 'path', required: true, schema: { type: 'string' } }) as const,
    );
    for (const method of METHODS) {
      const operation = item[method];
      const others = operation?.parameters?.filter((one) => !('in' in one && one.in === 'path')) ?? [];
      if (operation) item[method] = { ...operation, parameters: [...inPath, ...others] };
    }
  }
  return document;
}
