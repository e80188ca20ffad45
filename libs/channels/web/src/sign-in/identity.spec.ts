import { SCOPES } from '@gpdocs/auth';
import { identityFrom } from './identity';

const { submit, read, decide, admin } = SCOPES;

it.each([
  [`openid ${submit} ${read} ${decide} ${admin}`, 'system/*.*', [submit, read, decide]],
  ['openid system/*.read', `system/DocumentReference.cruds ${admin}`, [read]],
  [`openid ${admin}`, 'system/*.*', []],
  ['openid system/*.*', 'openid', []],
])('having asked for %s, takes %s to give %j', (asked, scope, scopes) => {
  const idToken = { sub: 'person' };
  for (const grant of [{ scope }, { accessToken: { scp: scope.split(' ') } }]) {
    expect(identityFrom({ client: 'pages', scope: asked }, { idToken, ...grant }).scopes).toEqual(scopes);
  }
});
