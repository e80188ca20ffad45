const swc = [
  '@swc/jest',
  {
    jsc: {
      target: 'es2022',
      parser: { syntax: 'typescript', decorators: true },
      transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
    },
    // A dynamic import stays one, so that tests can load ESM-only packages.
    module: { type: 'commonjs', ignoreDynamic: true },
  },
];

const FLOORS = ['channels', 'standards', 'core', 'base'];

const common = {
  transform: { '\\.ts$': swc },
  setupFiles: ['<rootDir>/test/support/seed.ts'],
  moduleNameMapper: { '^@gpdocs/(.+)$': FLOORS.map((floor) => `<rootDir>/libs/${floor}/$1/src`) },
  modulePathIgnorePatterns: ['<rootDir>/dist', '<rootDir>/.data', '<rootDir>/.cache'],
};

module.exports = {
  testTimeout: 90_000,
  maxWorkers: 2,
  // Concurrent tests are those that mostly wait.
  maxConcurrency: 20,
  projects: [
    { ...common, displayName: 'unit', testMatch: ['<rootDir>/(apps|libs)/**/*.spec.ts'] },
    {
      ...common,
      displayName: 'e2e',
      testMatch: ['<rootDir>/test/**/*.spec.ts'],
      globalSetup: '<rootDir>/test/support/global-setup.ts',
      globalTeardown: '<rootDir>/test/support/global-teardown.ts',
    },
  ],
};
