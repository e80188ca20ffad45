import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'yaml';
import { startFakeClamd } from '../core/attachments/clamd';
import { gpTransaction } from '../support/builders';
import { release, runCli } from '../support/cli';
import { eventually } from '../support/eventually';
import { FakeMesh } from '../support/mesh';
import { scrape } from '../support/metrics';
import { Service } from '../support/service';

/** Runs the release, and lists every name that another program may rely on. */
export async function publicNames(): Promise<Record<string, string[]>> {
  const names = { ...(await namesInService()), commands: await commands(), chartValues: await chartValues() };
  return Object.fromEntries(Object.entries(names).map(([kind, list]) => [kind, [...new Set(list)].sort()]));
}

async function namesInService() {
  const folder = await mkdtemp(join(tmpdir(), 'gpdocs-test-names-'));
  const watched = {
    NODE_OPTIONS: `--require ${JSON.stringify(join(__dirname, 'watch.js'))}`,
    WATCH_FILE: join(folder, 'watched'),
  };
  const [service, mesh, clamd] = [new Service(), await FakeMesh.start(), await startFakeClamd()];
  try {
    await service.start({ ...watched, GPDOCS_MESH_CONFIG: mesh.writeConfig(folder), GPDOCS_CLAMD: clamd.address });
    const practice = await service.practice({}, 'Y99901');
    await practice.file(gpTransaction());
    const { samples } = await eventually(async () => {
      const scraped = await scrape(service);
      expect(scraped.value('gpdocs_mesh_last_poll_timestamp_seconds')).toBeGreaterThan(0);
      return scraped;
    });
    const { body: openApi } = await service.client().get('/openapi.json');

    // The local issuer has routes of its own, and `send` has settings of its own.
    await service.addReplica({ GPDOCS_OIDC_ISSUER: undefined, GPDOCS_ROLE: 'api' });
    const send = ['send', 'examples/discharge-summary.json', '--practice', practice.ods, '--url', service.url];
    await runCli(send, { ...watched, GPDOCS_CLIENT_ID: 'hospital' });

    const lines = (await readFile(watched.WATCH_FILE, 'utf8')).split('\n');
    const noted = (kind: string) =>
      lines.filter((line) => line.startsWith(kind)).map((line) => line.slice(kind.length));
    const metrics = samples.flatMap(seriesOf);
    return { routes: noted('route '), fields: fieldsOf(openApi), settings: noted('setting '), metrics };
  } finally {
    await service.stop();
    await Promise.all([mesh.stop(), clamd.stop(), rm(folder, { recursive: true, force: true })]);
  }
}

/** These labels' values depend on the machine, or on the requests that happened to be made. */
const OPEN_LABELS = ['route', 'method', 'status', 'le', 'version'];

function seriesOf({ name, labels }) {
  const hasFixedValues = (label: string) => name.startsWith('gpdocs_') && !OPEN_LABELS.includes(label);
  const labelled = Object.entries(labels).map(([label, value]) =>
    hasFixedValues(label) ? `${name}{${label}=${value}}` : `${name}{${label}}`,
  );
  return [name, ...labelled];
}

/** Each operation's parameters, and the fields and codes of its bodies. The names of schemas are no part of it. */
function fieldsOf({ paths, components }) {
  const inSchema = (schema, at: string) => membersOf(schema, at, (name) => components.schemas[name]);
  const inBody = (body, at: string) => Object.values(body?.content ?? {}).flatMap(({ schema }) => inSchema(schema, at));
  return Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).flatMap(([method, { parameters = [], requestBody, responses }]) =>
      [
        ...parameters.flatMap((parameter) => inSchema(parameter.schema, `${parameter.in}.${parameter.name}`)),
        ...inBody(requestBody, 'body'),
        ...Object.entries(responses).flatMap(([status, response]) => inBody(response, status)),
      ].map((field) => `${method.toUpperCase()} ${path} ${field}`),
    ),
  );
}

/** The path of everything that a JSON Schema allows. */
function membersOf(schema = {}, at: string, named: (name: string) => object): string[] {
  if (schema.$ref) return membersOf(named(schema.$ref.split('/').at(-1)), at, named);
  // What lies inside a FHIR resource is HL7's to name, and has no end.
  if (schema.properties?.resourceType) return [at];
  const { properties = {}, items, allOf = [], oneOf = [], anyOf = [] } = schema;
  return [
    at,
    ...(schema.enum ?? []).map((code) => `${at}=${code}`),
    ...Object.entries(properties).flatMap(([name, member]) => membersOf(member, `${at}.${name}`, named)),
    ...(items ? membersOf(items, `${at}[]`, named) : []),
    ...[...allOf, ...oneOf, ...anyOf].flatMap((part) => membersOf(part, at, named)),
  ];
}

/** Each command and flag that the help shows, with `<value>` after a flag that takes one. */
async function commands(words: string[] = []): Promise<string[]> {
  const { stdout } = await runCli([...words, '--help']);
  const command = ['gpdocs', ...words].join(' ');
  const flags = [...stdout.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)( <)?/gm)];
  const found = [command, ...flags.map(([, flag, value]) => `${command} ${flag}${value ? ' <value>' : ''}`)];
  for (const word of stdout.split('\nCommands:\n')[1]?.match(/(?<=^ {2})[a-z][\w-]*/gm) ?? []) {
    if (word !== 'help') found.push(...(await commands([...words, word])));
  }
  return found;
}

/** Those that have a default, and those that the schema allows. */
async function chartValues() {
  const read = async (name: string) => parse(await readFile(join(release.folder, 'helm', name), 'utf8'));
  const schema = await read('values.schema.json');
  const keysOf = (value, at: string) =>
    value?.constructor === Object ? Object.entries(value).flatMap(([key, one]) => keysOf(one, `${at}.${key}`)) : [at];
  return [
    ...keysOf(await read('values.yaml'), 'default'),
    ...membersOf(schema, 'allowed', (name) => schema.definitions[name]),
  ];
}
