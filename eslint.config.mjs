import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import js from '@eslint/js';
import tseslint from 'typescript-eslint';
import noCircles from './scripts/no-circles.js';

/**
 * Highest first. A library may import the floors below, and those after it on its own floor. One that is not listed
 * comes first, so no channel may import another.
 */
const FLOORS = {
  channels: [],
  standards: ['itk3', 'r4', 'fhir-letters', 'rendering', 'validation'],
  core: ['retention', 'ingestion', 'inbox', 'patients', 'delivery', 'directory', 'attachments', 'classification'],
  base: ['auth', 'audit', 'storage', 'http', 'platform', 'fhir'],
};

const foldersIn = (path) =>
  readdirSync(join(import.meta.dirname, path), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name);

const stray = foldersIn('libs').find((folder) => !(folder in FLOORS));
if (stray) throw new Error(`libs/${stray} is on no floor: move it into ${Object.keys(FLOORS).join(', ')}.`);

const throughTheDoor = {
  regex: '^@gpdocs/[^/]+/|(^|/)libs/',
  message: 'Import a library as @gpdocs/<name>, through its index.ts.',
};

const withinTheLibrary = {
  regex: '^\\..*/(src|apps)(/|$)',
  message: 'A relative import stays within its library, and no library imports an app.',
};

const noInputOrOutput = {
  regex:
    '^(@gpdocs/(storage|http|audit|auth|delivery|directory)|(node:)?(net|tls|dgram|dns|https?|http2)|' +
    'pg|typeorm|graphile-worker|minio|undici|fastify|@nestjs/platform-fastify)(/|$)',
  message: 'A standard turns bytes into Letters. It uses no database and no network.',
};

/** `import()` is held to the same patterns. */
function restricting(...patterns) {
  const dynamic = patterns.map(({ regex, message }) => ({
    selector: `ImportExpression[source.value=/${regex.replaceAll('/', '\\x2F')}/]`,
    message,
  }));
  return { 'no-restricted-imports': ['error', { patterns }], 'no-restricted-syntax': ['error', ...dynamic] };
}

const floorRules = Object.entries(FLOORS).flatMap(([floor, order], level) => {
  const below = Object.keys(FLOORS)
    .slice(level + 1)
    .flatMap((lower) => foldersIn(`libs/${lower}`));
  // The first entry is for any library, and the later ones take its place.
  return ['*', ...order].map((library, place) => {
    const downOnly = {
      regex: `^@gpdocs/(?!(${[...order.slice(place), ...below].join('|')})(/|$))`,
      message:
        floor === 'channels' ? 'No channel imports another.' : 'Imports go down: see FLOORS in eslint.config.mjs.',
    };
    return {
      files: [`libs/${floor}/${library}/**/*.ts`],
      ignores: ['**/*.spec.ts'],
      rules: restricting(
        downOnly,
        throughTheDoor,
        withinTheLibrary,
        ...(floor === 'standards' ? [noInputOrOutput] : []),
      ),
    };
  });
});

export default tseslint.config(
  { ignores: ['dist', '.data', '.cache', 'coverage'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    // Node and the type checker already know the globals.
    rules: {
      'no-undef': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  { files: ['**/*.js', '**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['apps/**/*.ts', 'libs/**/*.ts'],
    ignores: ['**/*.spec.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    plugins: { gpdocs: { rules: { 'no-circles': noCircles } } },
    languageOptions: { parserOptions: { project: 'tsconfig.json', tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      'no-console': 'error',
      eqeqeq: 'error',
      'gpdocs/no-circles': 'error',
      ...restricting(throughTheDoor),
    },
  },
  ...floorRules,
);
