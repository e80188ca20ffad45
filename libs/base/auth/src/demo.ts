/** The made-up practice and sender of local mode, which the command line and the pages share. */
export const DEMO = {
  practice: 'Y99901',
  name: 'Example Road Surgery',
  client: 'demo-hospital',
  scopes: ['system/DocumentReference.cruds', 'gpdocs/admin'],
};
