import { join } from 'node:path';

export const DEMO = {
  practice: 'Y99901',
  name: 'Example Road Surgery',
  client: 'demo-hospital',
  scopes: ['system/DocumentReference.cruds', 'gpdocs/admin'],
};

/** This file runs from dist/apps/cli/src/demo. */
export const PACKAGE_ROOT = join(__dirname, '..', '..', '..', '..', '..');
