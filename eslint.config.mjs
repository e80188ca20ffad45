import js from '@eslint/js';
import tseslint from 'typescript-eslint';

// Highest first: a library may import only those after it.
const LAYERS = [
  'web',
  'retention',
  'mesh',
  'messaging',
  'fhir-api',
  'ingestion',
  'inbox',
  'delivery',
  'directory',
  'auth',
  'classification',
  'validation',
  'audit',
  'storage',
  'http',
  'platform',
  'fhir',
];

const throughTheDoor = {
  regex: '^@gpdocs/[^/]+/|(^|/)(libs|apps)/|^(\\.\\./)+[^/]+/src(/|$)',
  message: 'Import a library as @gpdocs/<name>, through its index.ts.',
};

const layering = LAYERS.map((library, layer) => ({
  files: [`libs/${library}/**/*.ts`],
  ignores: ['**/*.spec.ts'],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        paths: LAYERS.slice(0, layer + 1).map((above) => ({
          name: `@gpdocs/${above}`,
          message: `libs/${library} may import only the libraries below it.`,
        })),
        patterns: [throughTheDoor],
      },
    ],
  },
}));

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
    languageOptions: { parserOptions: { project: 'tsconfig.json', tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      'no-console': 'error',
      eqeqeq: 'error',
    },
  },
  ...layering,
);
