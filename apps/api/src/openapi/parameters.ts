import { replyHeaders } from '@gpdocs/http';
import { sampleFor } from './samples';
import type { Operation, Parameter } from './types';

const TEXT = { type: 'string' };

const IN_PATH: Record<string, string> = {
  ods: "A practice's code, in any letter case. On a submission, `registered` means the patient's own practice.",
  id: 'The id that gpdocs gave it.',
  n: "The attachment's place, from 0.",
  vid: 'The version, from 1.',
  type: 'A type of FHIR resource.',
  client: "A sender's client id.",
  subject: "A client id, or a person's `sub`.",
};

// These have no examples, because a request id that was sent twice would mark a letter as a repeat.
const REQUEST_HEADERS: Parameter[] = [
  {
    name: 'X-Request-ID',
    in: 'header',
    description: 'Your id for this request. A submission that is sent again under the same id is a repeat.',
    schema: TEXT,
  },
  { name: 'X-Correlation-ID', in: 'header', description: 'Your id for a series of requests.', schema: TEXT },
];

/** OpenAPI demands exactly the parameters in each path, and a handler with several paths cannot declare that. */
export function withPathParameters(operation: Operation, path: string): Operation {
  const inPath = (path.match(/(?<=\{)\w+/g) ?? []).map((name): Parameter => ({
    name,
    in: 'path',
    required: true,
    description: IN_PATH[name],
    schema: TEXT,
    example: name === 'type' ? 'Patient' : sampleFor(name),
  }));
  const others = operation.parameters?.filter((one) => one.in !== 'path') ?? [];
  return { ...operation, parameters: [...inPath, ...others] };
}

export function withCommonHeaders(operation: Operation): Operation {
  const { parameters = [], responses } = operation;
  const echoed = replyHeaders('X-Request-ID', 'X-Correlation-ID');
  const warned = parameters.some((one) => one.in === 'query') ? replyHeaders('Warning') : {};
  const replies = Object.entries(responses).map(([status, reply]) => {
    const headers = { ...reply.headers, ...(status.startsWith('2') && warned), ...echoed };
    return [status, { ...reply, headers }] as const;
  });
  return { ...operation, parameters: [...parameters, ...REQUEST_HEADERS], responses: Object.fromEntries(replies) };
}
