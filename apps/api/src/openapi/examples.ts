import { type FhirVersion, isResource, serialise } from '@gpdocs/fhir';
import { replyExamples } from './example-replies';
import { requestExamples } from './example-requests';
import { SAMPLE_TIME, sampleFor } from './samples';
import type { Content, Operation, Schema, Schemas } from './types';

/** Gives an example to the body and to each success: the one written for it, or else one made from its schema. */
export function withExamples(operation: Operation, schemas: Schemas): Operation {
  const { operationId, requestBody, responses } = operation;
  const version: FhirVersion = operationId.endsWith('Stu3') ? 'STU3' : 'R4';

  function filled(content: Content, written: Record<string, () => unknown>, isRequest: boolean): Content {
    const media = Object.entries(content).map(([type, given]) => {
      const { schema = {} } = given;
      // A vread shares its read's example.
      const own = written[`${operationId} ${type}`] ?? written[operationId.replace('Version', '')];
      const value = given.example ?? own?.() ?? exampleOf(schema, '', { schemas, isRequest });
      const isXml = type.endsWith('xml') && isResource(value);
      return [type, { ...given, example: isXml ? serialise(value, version, 'xml') : value }] as const;
    });
    return Object.fromEntries(media);
  }

  const replies = Object.entries(responses).map(([status, reply]) => {
    const content =
      reply.content && status.startsWith('2') ? filled(reply.content, replyExamples, false) : reply.content;
    return [status, { ...reply, content }] as const;
  });
  return {
    ...operation,
    requestBody: requestBody && { ...requestBody, content: filled(requestBody.content, requestExamples, true) },
    responses: Object.fromEntries(replies),
  };
}

interface Context {
  schemas: Schemas;
  isRequest: boolean;
}

function exampleOf(schema: Schema, name: string, context: Context): unknown {
  if (schema.example !== undefined) return schema.example;
  const inner = context.schemas[schema.$ref?.split('/').at(-1) ?? ''] ?? (schema.allOf ?? schema.anyOf)?.[0];
  if (inner) return exampleOf(inner, name, context);
  if (schema.enum) return schema.enum[0];
  switch (schema.type) {
    case 'array':
      return [exampleOf(schema.items ?? {}, name, context)];
    case 'object':
      return Object.fromEntries(
        shownFields(schema, context).map(([key, field]) => [key, exampleOf(field, key, context)]),
      );
    case 'boolean':
      return true;
    case 'number':
    case 'integer':
      return 1;
    default:
      return schema.format === 'date-time' ? SAMPLE_TIME : (sampleFor(name) ?? (schema.nullable ? null : 'example'));
  }
}

/** The required ones, as optional fields may exclude each other. A body that requires none shows one. */
function shownFields({ properties = {}, required = [] }: Schema, { isRequest }: Context): [string, Schema][] {
  const fields = Object.entries(properties);
  if (required.length > 0 || !isRequest) return fields.filter(([key]) => required.includes(key));
  return fields.filter(([key]) => sampleFor(key) !== undefined).slice(0, 1);
}
