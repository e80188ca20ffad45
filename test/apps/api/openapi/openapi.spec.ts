import { execFile } from 'node:child_process';
import { copyFile, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { parseResource } from '@gpdocs/fhir';
import { Validator } from '@gpdocs/validation';
import { useService } from '../../../support/service';

const service = useService();
let document;
let operations;

beforeAll(async () => {
  document = (await service.client().get('/openapi.json')).body;
  operations = Object.entries(document.paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })),
  );
});

const named = (id: string) => operations.find(({ operationId }) => operationId === id);
const successes = ({ responses }) => Object.entries(responses).filter(([status]) => status.startsWith('2'));
const breaking = (rule) => operations.filter((one) => !rule(one)).map(({ method, path }) => `${method} ${path}`);
const claimsFor = (ods: string) => ({
  client_id: 'supplier',
  scope: 'system/DocumentReference.crus gpdocs/admin',
  ods,
});

/** Every object in the document, apart from examples, with its place. */
function nodesOf(node, at = '') {
  if (typeof node !== 'object' || node === null) return [];
  const inner = Object.entries(node).filter(([key]) => key !== 'example');
  return [[at, node], ...inner.flatMap(([key, value]) => nodesOf(value, `${at}/${key}`))];
}

/** Makes the request that the document shows, for the practice and with the ids given. */
function tryExample(
  { method, path, parameters, requestBody },
  given,
  type = Object.keys(requestBody?.content ?? {})[0],
) {
  const url = path.replace(
    /\{(\w+)\}/g,
    (_, name) => given[name] ?? parameters.find((one) => one.name === name).example,
  );
  const example = requestBody?.content[type].example;
  const body = type?.endsWith('urlencoded') ? new URLSearchParams(example).toString() : example;
  return service.client(claimsFor(given.ods)).request(method, url, body, { 'content-type': type });
}

describe('every operation', () => {
  it('has a readable id of its own, and a summary', () => {
    const isUnique = (one) => named(one.operationId) === one;
    expect(operations.length).toBeGreaterThan(60);
    expect(breaking((one) => /^[a-z]+([A-Z][a-z\d]+)+$/.test(one.operationId) && isUnique(one) && one.summary)).toEqual(
      [],
    );
  });

  it('describes its body and its successes, each with a schema and an example', () => {
    const isShown = ({ content = {} }) =>
      Object.keys(content).length > 0 && Object.values(content).every(({ schema, example }) => schema && example);
    const isDescribed = ([status, reply]) => reply.description && (['202', '204'].includes(status) || isShown(reply));
    expect(breaking((one) => successes(one).length > 0 && successes(one).every(isDescribed))).toEqual([]);
    expect(breaking(({ requestBody }) => !requestBody || isShown(requestBody))).toEqual([]);
  });

  it('describes its errors and its headers', () => {
    const hasErrors = ({ responses, security }) =>
      ['default', ...(security ? ['401', '403', '429', '503'] : [])].every((status) => responses[status]?.content);
    const hasHeaders = ({ responses, parameters }) =>
      parameters.some(({ name }) => name === 'X-Request-ID') &&
      Object.values(responses).every(({ headers }) => headers['X-Request-ID']);
    expect(breaking(hasErrors)).toEqual([]);
    expect(breaking(hasHeaders)).toEqual([]);
  });

  it('has no empty object, and no reference that leads nowhere', () => {
    const isEmpty = ({ type, properties = {}, additionalProperties, allOf }) =>
      type === 'object' && Object.keys(properties).length === 0 && typeof additionalProperties !== 'object' && !allOf;
    const dangles = ({ $ref }) =>
      $ref &&
      !$ref
        .split('/')
        .slice(1)
        .reduce((node, key) => node?.[key], document);
    expect(nodesOf(document).flatMap(([at, node]) => (isEmpty(node) || dangles(node) ? [at] : []))).toEqual([]);
  });
});

describe('the examples', () => {
  const takesLetters = ({ responses }) => '4XX' in responses;

  it.each([0, 1])('of letters are all stored in one inbox with no flag, in media type %i', async (index) => {
    const practice = await service.practice();
    const submitting = operations.filter(takesLetters);
    expect(submitting.length).toBeGreaterThanOrEqual(8);
    for (const operation of submitting) {
      const type = Object.keys(operation.requestBody.content)[index];
      const filed = await practice.documentOf(tryExample(operation, practice, type));
      const { operationId } = operation;
      expect([operationId, filed?.patient.nhsNumber, filed?.flags]).toEqual([operationId, '9999999999', []]);
    }
  });

  it('of FHIR answers are valid', async () => {
    const validator = new Validator();
    for (const operation of operations.filter(({ path }) => path.startsWith('/fhir/'))) {
      const example = successes(operation)[0][1].content['application/fhir+xml']?.example;
      if (!example) continue;
      const parsed = await parseResource(Buffer.from(example), {
        version: operation.path.includes('/STU3') ? 'STU3' : 'R4',
      });
      const errors = (await validator.validate(parsed)).filter(({ severity }) => ['error', 'fatal'].includes(severity));
      expect([operation.operationId, errors]).toEqual([operation.operationId, []]);
    }
  });

  it('of other bodies are taken', async () => {
    // An unrouted message needs a MESH server to bring it.
    const others = operations.filter((one) => one.requestBody && !takesLetters(one) && !one.path.includes('/mesh/'));
    await service.admin.put('/api/v1/admin/senders/example-hospital', { name: 'Example Hospital' });
    for (const operation of others) {
      const practice = await service.practice();
      const filed =
        operation.path.includes('{id}') && (await practice.documentOf(tryExample(named('submitDocument'), practice)));
      const id = operation.path.includes('/submissions/') ? filed.submissionId : filed.id;
      const { status, body } = await tryExample(operation, { ods: practice.ods, id });
      const errors = body?.issue?.filter(({ severity }) => severity === 'error') ?? [];
      expect([operation.operationId, String(status) in operation.responses && status < 300, errors]).toEqual([
        operation.operationId,
        true,
        [],
      ]);
    }
  });
});

describe('a generated client', () => {
  let folder: string;
  const run = (script: string, ...args: string[]) =>
    promisify(execFile)(process.execPath, [resolve('node_modules', script), ...args], { cwd: folder }).catch(
      (error) => {
        throw new Error(error.stdout + error.stderr);
      },
    );

  beforeAll(async () => {
    // Inside the project, where its imports can be found.
    await mkdir('.cache', { recursive: true });
    folder = await mkdtemp(resolve('.cache', 'client-'));
  });
  afterAll(() => rm(folder, { recursive: true, force: true }));

  /** The JSON examples, and the service's real answers, as TypeScript that compiles only if they fit their types. */
  async function fittingValues() {
    const fits = (value, { operationId }, place: string, type: string) =>
      `(${JSON.stringify(value)}) satisfies NonNullable<operations['${operationId}']${place}>['content']['${type}'];`;
    const shown = (operation, place: string, { content = {} } = {}) =>
      Object.entries(content).flatMap(([type, { example }]) =>
        type.endsWith('json') ? [fits(example, operation, place, type)] : [],
      );
    const lines = operations.flatMap((operation) => [
      ...shown(operation, "['requestBody']", operation.requestBody),
      ...successes(operation).flatMap(([status, reply]) => shown(operation, `['responses'][${status}]`, reply)),
    ]);

    const practice = await service.practice();
    const { ods } = practice;
    const { id, submissionId } = await practice.documentOf(tryExample(named('submitDocument'), practice));
    await practice.reject(id, { reason: 'other', note: 'Not ours.' });
    await tryExample(named('putGrant'), { ods });
    const asked = operations.filter(({ method, path }) => method === 'GET' && !path.endsWith('/original'));
    for (const operation of asked) {
      const reply = await tryExample(operation, {
        ods,
        id: operation.path.includes('/submissions/') ? submissionId : id,
      });
      const type = reply.headers.get('content-type').split(';')[0];
      if (reply.body) lines.push(fits(reply.body, operation, `['responses'][${reply.status}]`, type));
    }
    return ["import type { operations } from './gpdocs';", ...lines].join('\n');
  }

  it('compiles under --strict, fits real answers, and submits, lists and accepts a letter', async () => {
    await writeFile(join(folder, 'openapi.json'), JSON.stringify(document));
    await writeFile(join(folder, 'values.ts'), await fittingValues());
    await copyFile(join(__dirname, 'client.ts'), join(folder, 'client.ts'));
    await run('openapi-typescript/bin/cli.js', 'openapi.json', '--output', 'gpdocs.ts');
    const options = '--strict --skipLibCheck --module nodenext --target es2022 --types node'.split(' ');
    await run('typescript/bin/tsc', ...options, 'client.ts', 'values.ts');

    const { ods } = await service.practice();
    const token = await service.client(claimsFor(ods)).token;
    const letter = named('submitDocument').requestBody.content['application/fhir+json'].example;
    const { submitListAndAccept } = jest.requireActual(join(folder, 'client.js'));
    expect(await submitListAndAccept(service.url, token, ods, letter)).toEqual({
      sent: 201,
      nhsNumber: '9999999999',
      contentType: 'application/pdf',
      status: 'accepted',
      refusals: [
        [409, 'error'],
        [400, 'error'],
      ],
    });
  });
});
