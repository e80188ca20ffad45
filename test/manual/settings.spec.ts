import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { REQUIRED_IN_PRODUCTION, Settings } from '@gpdocs/platform';

const ROOT = join(__dirname, '..', '..');
const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const filesIn = (folder: string, pattern: RegExp) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name));
const namesIn = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map(([, name]) => name);

/** The variables that the code in these folders takes straight from the environment, by a dot or by destructuring. */
const readDirectly = (...folders: string[]) =>
  folders
    .flatMap((folder) => filesIn(folder, /\.[jt]s$/))
    .flatMap((file) => read(file).match(/process\.env\.\w+|^ *const \{.+\} = process\.env;/gm) ?? [])
    .flatMap((use) => namesIn(use, /\b([A-Z][A-Z\d_]+)\b/g));

const local = Settings.load({}, []);
const production = Settings.load({ NODE_ENV: 'production' }, []);
const declared = Object.keys(local.env);
const direct = readDirectly('apps', 'libs');
/** Node and its libraries read these for us. */
const STANDARD = ['NODE_EXTRA_CA_CERTS', 'HTTPS_PROXY', 'HTTP_PROXY', 'NO_PROXY', 'OTEL_EXPORTER_OTLP_ENDPOINT'];

const [, table] = /^## Every setting$(.+?)^## /ms.exec(read('docs/reference/settings.md'));
const rows = [...table.matchAll(/^\| `(\w+)` +\| (.*?) +\| (.*?) +\|$/gm)].map(([, name, usual, meaning]) => ({
  name,
  usual,
  meaning,
}));
const listed = rows.map(({ name }) => name);

describe('the table of settings', () => {
  it('has each setting once', () => {
    const ours = new Set([...declared, ...direct.filter((name) => name.startsWith('GPDOCS_'))]);
    expect(listed.filter((name) => ours.has(name)).sort()).toEqual([...ours].sort());
  });

  it('has no setting that nothing reads', () => {
    expect(listed.filter((name) => ![...declared, ...direct, ...STANDARD].includes(name))).toEqual([]);
  });

  it("gives the code's defaults, and no value where the code has none", () => {
    const byMode = (key: (settings: Settings) => unknown) => `\`${key(local)}\`; in production \`${key(production)}\``;
    const workedOut = {
      HOST: byMode(({ host }) => host),
      GPDOCS_DRAIN_SECONDS: byMode(({ drainMs }) => drainMs / 1000),
      GPDOCS_IN_FLIGHT_MB: `\`${local.inFlightBytes / 2 ** 20}\``,
      GPDOCS_OIDC_AUDIENCE: `\`${local.audience}\``,
    };
    const inWords = expect.stringMatching(/^[A-Z]/);
    const expected = (name: string) =>
      workedOut[name] ?? ((local.env[name] ?? '') === '' ? inWords : `\`${local.env[name]}\``);

    expect(rows.map(({ name, usual }) => [name, usual])).toEqual(listed.map((name) => [name, expected(name)]));
  });

  it('marks what production requires', () => {
    const marked = rows.filter(({ meaning }) => meaning.startsWith('**Required.**')).map(({ name }) => name);
    expect(marked.sort()).toEqual([...REQUIRED_IN_PRODUCTION.service].sort());
  });
});

it('names no GPDOCS_ variable anywhere in the manual that does not exist', () => {
  const known = [...declared.flatMap((name) => [name, `${name}_FILE`]), ...direct, ...readDirectly('test', 'scripts')];
  const unknown = ['README.md', ...filesIn('docs', /\.md$/)].flatMap((page) =>
    namesIn(read(page), /\b(GPDOCS_\w*)/g)
      .filter((name) => !known.includes(name))
      .map((name) => `${page}: ${name}`),
  );
  expect(unknown).toEqual([]);
});
