import { v7 } from 'uuid';
import { SCHEDULER } from '../../../dist/libs/base/audit/src';
import { Retention } from '../../../dist/libs/core/retention/src';
import { Database, ObjectStore, SealedObjects } from '../../../dist/libs/base/storage/src';
import { createDatabase, query } from '../../support/postgres';
import { useModules } from './in-process';

const HOUR_MS = 3_600_000;

describe('the sweep of unclaimed objects', () => {
  const open = useModules();
  let [url, app] = [];
  let now: number;

  const sweep = async (by = app) => (await by.get(Retention).purge(SCHEDULER)).sweep;

  /** As if its sweep had first run that many hours ago, and last run `lastSeen` hours ago. */
  async function hasRun(by, hours: number, lastSeen = 1) {
    await sweep(by);
    await by.get(Database).rows(
      `UPDATE sweep_span SET next_hour = next_hour - make_interval(hours => $1), seen_at = now() - make_interval(hours => $2)
       WHERE seen_at > now() - interval '10 minutes'`,
      [hours, lastSeen],
    );
  }

  async function write(by, hoursAgo: number, claimed = false) {
    const id = v7({ msecs: now - hoursAgo * HOUR_MS });
    await by.get(SealedObjects).write(id, Buffer.from('A letter'));
    if (claimed) await by.get(Database).transaction(async (tx) => by.get(SealedObjects).claim(tx, id, [id]));
    return id;
  }

  async function stored(by = app) {
    const ids = [];
    for await (const key of by.get(ObjectStore).list('')) ids.push(key.slice(-36));
    return ids.sort();
  }

  async function copyOf(original) {
    await original.close();
    const name = new URL(url).pathname.slice(1);
    await query(process.env.TEST_POSTGRES_URL, `CREATE DATABASE ${name}_copy TEMPLATE ${name}`);
    return open(`${url}_copy`);
  }

  beforeEach(async () => {
    now = Date.now();
    app = await open((url = await createDatabase()));
  });

  it('removes only what is unclaimed, past the grace and since it began, and audits that', async () => {
    await hasRun(app, 100);
    const kept = [await write(app, 40), await write(app, 200)];
    for (const hoursAgo of [40, 60, 200]) kept.push(await write(app, hoursAgo, true));
    await write(app, 60);
    expect(await sweep()).toEqual({ removed: 1, left: 0 });
    expect(await stored()).toEqual(kept.sort());
    expect(await query(url, 'SELECT action FROM audit_record')).toEqual([{ action: 'purge-objects' }]);

    // The watermark has passed that hour.
    await write(app, 60);
    expect(await sweep()).toEqual({ removed: 0, left: 0 });
  });

  it('keeps the letters that a restored backup has forgotten', async () => {
    await hasRun(app, 100, 70);
    await write(app, 80);
    const forgotten = await write(app, 70);
    const claimed = [await write(app, 80, true), await write(app, 70, true)];
    const restored = await copyOf(app);
    expect(await sweep(restored)).toEqual({ removed: 1, left: 0 });
    expect(await stored(restored)).toEqual([forgotten, ...claimed].sort());
  });

  it('takes nothing when a wrong database has run for days beside the bucket, even with letters of its own', async () => {
    const wrong = await open(await createDatabase());
    await hasRun(wrong, 100);
    const letters = [await write(app, 60, true), await write(wrong, 60, true), await write(app, 70, true)];
    expect(await sweep(wrong)).toEqual({ removed: 0, left: 2 });
    expect(await stored()).toEqual(letters.sort());
  });

  it('takes nothing when a copy of the database has been left running beside the real one', async () => {
    const copy = await copyOf(app);
    await hasRun(copy, 100);
    await write(await open(url), 60, true);
    expect(await sweep(copy)).toEqual({ removed: 0, left: 1 });
  });
});
