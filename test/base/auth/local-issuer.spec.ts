import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LocalIssuer, SigningKeys, UnknownKeyError } from '@gpdocs/auth';
import { Settings } from '@gpdocs/platform';
import { decodeProtectedHeader, jwtVerify } from 'jose';

const dataDir = mkdtempSync(join(tmpdir(), 'gpdocs-test-issuer-'));
const settings = (env = {}) => Settings.load({ GPDOCS_DATA_DIR: dataDir, ...env }, []);

afterAll(() => rmSync(dataDir, { recursive: true, force: true }));

async function claimsOf(token: string) {
  const keys = new SigningKeys(settings({ PORT: '4000' }));
  const key = await keys.keyFor(decodeProtectedHeader(token));
  return (await jwtVerify(token, key, { issuer: keys.issuer, audience: 'gpdocs' })).payload;
}

function gpdocsToken(args: string[], env = {}) {
  return spawnSync(process.execPath, [join(__dirname, '../../../bin/gpdocs.js'), 'token', ...args], {
    env: { GPDOCS_DATA_DIR: dataDir, ...env },
    encoding: 'utf8',
  });
}

describe('the local issuer', () => {
  it("signs a person's token, and publishes only its public key", async () => {
    const issuer = new LocalIssuer(settings());
    const token = await issuer.issue({ client: 'pages', scopes: ['a', 'b'], subject: 'ann', sender: 'ward' });
    expect(await claimsOf(token)).toMatchObject({ client_id: 'pages', scope: 'a b', sub: 'ann', sender: 'ward' });
    expect((await issuer.jwks()).keys).toEqual([expect.not.objectContaining({ d: expect.anything() })]);
  });

  it('is not trusted by the service of another data folder', async () => {
    const other = new LocalIssuer(settings({ GPDOCS_DATA_DIR: join(dataDir, 'other') }));
    await expect(claimsOf(await other.issue({ client: 'a', scopes: [] }))).rejects.toBeInstanceOf(UnknownKeyError);
  });

  it('does not exist in production, or beside another issuer', () => {
    expect(() => new SigningKeys(settings({ NODE_ENV: 'production' }))).toThrow('production');
    expect(() => new LocalIssuer(settings({ GPDOCS_OIDC_ISSUER: 'http://127.0.0.1:1' }))).toThrow('GPDOCS_OIDC_ISSUER');
  });
});

describe('gpdocs token', () => {
  it('prints only a token, which can do everything for the demo practice', async () => {
    const { stdout } = gpdocsToken([]);
    expect(stdout).toMatch(/^[\w.-]+\n$/);
    expect(await claimsOf(stdout.trim())).toMatchObject({
      client_id: 'demo-hospital',
      scope: 'system/DocumentReference.cruds gpdocs/admin',
      ods: ['Y99901'],
    });
  });

  it('takes a client, scopes, practices and a life', async () => {
    const { stdout } = gpdocsToken('--client gp --scope a --scope b --ods Y1 --ods Y2 --expires 600'.split(' '));
    const claims = await claimsOf(stdout.trim());
    expect(claims).toMatchObject({ client_id: 'gp', scope: 'a b', ods: ['Y1', 'Y2'], exp: claims.iat + 600 });
  });

  it.each([
    [['--expires', 'soon'], {}, 2, 'whole number of seconds'],
    [[], { NODE_ENV: 'production' }, 1, 'in production'],
  ])('refuses %j under %j', (args, env, status, reason) => {
    expect(gpdocsToken(args, env)).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(reason) });
  });
});
