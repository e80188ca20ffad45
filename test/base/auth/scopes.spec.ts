import { grants, type Right } from '@gpdocs/auth';

it.each([
  ['system/DocumentReference.c', 'c'],
  ['system/DocumentReference.rs', 'rs'],
  ['system/DocumentReference.cruds', 'cruds'],
  ['system/DocumentReference.read', 'rs'],
  ['system/DocumentReference.write', 'cud'],
  ['system/DocumentReference.*', 'cruds'],
  ['system/*.read', 'rs'],
  ['system/*.*', 'cruds'],
  ['openid system/DocumentReference.r system/*.s', 'rs'],
  ['system/DocumentReference.sr', ''],
  ['system/DocumentReference.', ''],
  ['system/DocumentReference.create', ''],
  ['system/DocumentReference.rs?category=letter', ''],
  ['system/documentreference.rs', ''],
  ['system/Patient.cruds', ''],
  ['user/DocumentReference.rs patient/*.*', ''],
  ['gpdocs/admin', ''],
])('%s grants %j', (scopes, rights) => {
  expect([...'cruds'].filter((right) => grants(scopes.split(' '), right as Right)).join('')).toBe(rights);
});
