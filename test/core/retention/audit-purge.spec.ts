import { randomBytes } from 'node:crypto';
import { AuditPurger, AuditTrail, AuditVerifier, SCHEDULER } from '../../../dist/libs/base/audit/src';
import { Database } from '../../../dist/libs/base/storage/src';
import { createDatabase, query } from '../../support/postgres';
import { useModules } from './in-process';

const DAY_MS = 86_400_000;
const TAMPER = 'ALTER TABLE audit_record DISABLE TRIGGER append_only;';

describe('purging the audit trail, as a role that cannot alter it', () => {
  const open = useModules();
  let [owner, role, app] = [];

  beforeEach(async () => {
    owner = await createDatabase();
    await (await open(owner)).close();
    const [username, password] = [`service_${randomBytes(4).toString('hex')}`, randomBytes(8).toString('hex')];
    await query(
      owner,
      `CREATE ROLE ${username} LOGIN PASSWORD '${password}';
       GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO ${username};
       GRANT USAGE ON SCHEMA graphile_worker TO ${username};
       GRANT SELECT ON ALL TABLES IN SCHEMA graphile_worker TO ${username};
       REVOKE UPDATE, DELETE ON audit_record, audit_chain FROM ${username};
       GRANT UPDATE (length, link) ON audit_chain TO ${username}`,
    );
    role = Object.assign(new URL(owner), { username, password }).href;
    app = await open(role, { GPDOCS_MIGRATE_ON_START: 'false' });
  });

  /** One at a time, so they all join chain 0. */
  async function record(count: number, daysAgo: number) {
    await app.get(Database).transaction(async (tx) => {
      const timers = ['nextTick', 'queueMicrotask', 'setImmediate', 'setTimeout', 'clearTimeout', 'performance'];
      jest.useFakeTimers({ now: Date.now() - daysAgo * DAY_MS, doNotFake: timers });
      await app.get(AuditTrail).append(tx, ...Array(count).fill({ action: 'read' }));
      jest.useRealTimers();
    });
  }
  const purge = (days: number) => app.get(AuditPurger).purge(SCHEDULER, days);
  const faults = async () => (await app.get(AuditVerifier).verify()).faults;

  it('takes off the old records, in batches and from two runs at once, and leaves the trail whole', async () => {
    await record(1100, 3000);
    await record(2, 2000);
    const [one, other] = await Promise.all([purge(2922), purge(2922)]);
    expect(one.records + other.records).toBe(1100);
    expect(await faults()).toEqual([]);
    expect(await query(owner, 'SELECT action, count(*)::int FROM audit_record GROUP BY 1 ORDER BY 1')).toEqual([
      { action: 'purge-audit', count: 2 },
      { action: 'read', count: 2 },
    ]);
    expect(await purge(1000)).toEqual({ records: 2, faults: [] });
    expect(await faults()).toEqual([]);
  });

  it.each([
    ['a changed record', `UPDATE audit_record SET client = 'other' WHERE seq = 3`, 2],
    ['a removed record', 'DELETE FROM audit_record WHERE seq = 3', 2],
    ['a recent record made to look old', `UPDATE audit_record SET at = '2001-01-01' WHERE seq = 6`, 5],
    [
      'a raised floor',
      `UPDATE audit_chain SET floor_seq = 2, floor_mac = (SELECT mac FROM audit_record WHERE seq = 2) WHERE id = 0;
       DELETE FROM audit_record WHERE seq <= 2`,
      0,
    ],
  ])('stops short of %s, which verifying still shows', async (_, change, records) => {
    await record(5, 3000);
    await record(1, 0);
    await query(owner, TAMPER + change);
    expect(await purge(2922)).toEqual({ records, faults: [expect.stringContaining('Audit chain 0 is broken')] });
    expect(await faults()).not.toEqual([]);
  });

  it("keeps to the owner's minimum age, whatever the role sets or calls", async () => {
    await record(1, 400);
    await record(2, 100);
    expect((await purge(1)).records).toBe(1);
    await query(owner, `GRANT DELETE ON audit_record TO ${new URL(role).username}`);
    for (const sql of [
      `SELECT purge_audit(0, 1, 3, '')`,
      `SET gpdocs.purging = 'on'; DELETE FROM audit_record`,
      `CREATE OR REPLACE FUNCTION audit_minimum_age() RETURNS interval LANGUAGE sql AS $$ SELECT interval '0' $$`,
    ]) {
      await expect(query(role, sql)).rejects.toMatchObject({ code: '42501' });
    }
    await query(
      owner,
      `CREATE OR REPLACE FUNCTION audit_minimum_age() RETURNS interval LANGUAGE sql AS $$ SELECT interval '30 days' $$`,
    );
    expect((await purge(1)).records).toBe(2);
    expect(await faults()).toEqual([]);
  });
});
