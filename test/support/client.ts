import { parseResource } from '@gpdocs/fhir';
import { Validator } from '@gpdocs/validation';

type Headers = Record<string, string | undefined>;

const validator = new Validator();

/** An HTTP caller. Every FHIR reply that it gets must pass our own validation. */
export class Client {
  constructor(
    private readonly baseUrl: () => string,
    readonly token?: Promise<string> | string,
  ) {}

  get(path: string, headers?: Headers) {
    return this.request('GET', path, undefined, headers);
  }

  post(path: string, body?: unknown, headers?: Headers) {
    return this.request('POST', path, body, headers);
  }

  put(path: string, body?: unknown, headers?: Headers) {
    return this.request('PUT', path, body, headers);
  }

  /** An object goes as JSON; a string or Buffer as it is, typed by its first character. */
  async request(method: string, path: string, body?: unknown, headers: Headers = {}) {
    const payload =
      body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const isXml = /^\uFEFF?\s*</.test(payload?.slice(0, 20).toString() ?? '');
    const all = {
      authorization: this.token && `Bearer ${await this.token}`,
      'content-type': payload === undefined ? undefined : `application/fhir+${isXml ? 'xml' : 'json'}`,
      ...headers,
    };
    const response = await fetch(new URL(path, this.baseUrl()), {
      method,
      body: payload,
      headers: Object.entries(all).filter(([, value]) => value !== undefined),
      redirect: 'manual',
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    return { status: response.status, headers: response.headers, bytes, body: await read(path, response, bytes) };
  }
}

/** FHIR in either format, and plain JSON, as an object. A sender's own bytes are left alone. */
async function read(path: string, response: Response, bytes: Buffer) {
  const type = response.headers.get('content-type') ?? '';
  if (bytes.length === 0 || response.headers.has('content-disposition')) return undefined;
  if (!type.startsWith('application/fhir+')) return type.includes('json') ? JSON.parse(bytes.toString()) : undefined;
  const parsed = await parseResource(bytes, { version: /\/STU3\b/.test(path) ? 'STU3' : 'R4' });
  const faults = (await validator.validate(parsed)).filter(
    ({ severity }) => severity === 'error' || severity === 'fatal',
  );
  expect(faults).toEqual([]);
  return JSON.parse(type.includes('json') ? bytes.toString() : JSON.stringify(parsed.resource));
}

export type Reply = Awaited<ReturnType<Client['request']>>;

/** The errors in an OperationOutcome, flattened. */
export function errorsOf(reply: Reply) {
  expect(reply.body?.resourceType).toBe('OperationOutcome');
  return reply.body.issue
    .filter(({ severity }) => severity === 'error')
    .map(({ details, expression }) => ({
      text: details.text,
      expression: expression?.[0],
      code: details.coding?.[0].code,
      check: details.coding?.find(({ system }) => system === 'urn:gpdocs:check')?.code,
    }));
}
