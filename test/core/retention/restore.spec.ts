import { cp, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openLocalDatabase } from '../../../dist/libs/base/storage/src/local';
import { gpTransaction, pdf } from '../../support/builders';
import { query } from '../../support/postgres';
import { Service } from '../../support/service';
import { objectsIn } from './helpers';

describe('restoring a backup', () => {
  const service = new Service();
  let [folder, postgres] = [];
  afterAll(async () => {
    await service.stop();
    await postgres?.close();
    await rm(folder, { recursive: true, force: true });
  });

  it('brings back every letter, repeat and audit record, and old cursors miss nothing', async () => {
    folder = await mkdtemp(join(tmpdir(), 'gpdocs-test-backup-'));
    const [live, backup, objects] = ['live', 'backup', 'objects'].map((name) => join(folder, name));
    postgres = await openLocalDatabase(live);
    await service.start({ DATABASE_URL: postgres.url, GPDOCS_ROLE: 'api' });
    const practice = await service.practice();
    const files = [pdf('Decided'), pdf('Waiting', 1_500_000)];
    const letters = files.map((bytes) => gpTransaction({ attachments: [bytes] }));
    await practice.accept((await practice.file(letters[0])).id);
    const early = (await practice.feed()).next;
    await practice.file(letters[1]);
    const held = await practice.items();

    // As a snapshot of a running server's disk would be: the database first, and then the objects.
    await query(postgres.url, 'CHECKPOINT');
    const passing = /postmaster\.pid$|pg_internal\.init/;
    await cp(live, backup, { recursive: true, filter: (path) => !passing.test(path) });
    await cp(service.s3.directory, objects, { recursive: true });
    const backedUp = await objectsIn(service);

    const afterBackup = gpTransaction();
    await practice.file(afterBackup);
    const late = (await practice.feed()).next;
    await service.replica.stop('SIGKILL');
    await postgres.close();
    for (const lost of [live, service.s3.directory]) await rm(lost, { recursive: true });

    await cp(objects, service.s3.directory, { recursive: true });
    postgres = await openLocalDatabase(backup);
    await service.restart({ DATABASE_URL: postgres.url });

    expect(await objectsIn(service)).toEqual(backedUp);
    expect(await practice.items()).toEqual(held);
    for (const [index, document] of held.entries()) {
      expect((await practice.attachment(document)).equals(files[index])).toBe(true);
      const original = await practice.system.get(`${practice.documents}/${document.id}/original`);
      expect(original.bytes.toString()).toBe(JSON.stringify(letters[index]));
      expect((await practice.submit(letters[index])).status).toBe(200);
    }
    const resent = await practice.file(afterBackup);
    const since = async (cursor: string) => (await practice.items(`after=${cursor}`)).map(({ id }) => id);
    expect(await since(early)).toEqual([held[1].id, resent.id]);
    expect(await since(late)).toEqual([resent.id]);
    expect(await service.cli(['audit', 'verify'])).toMatchObject({ code: 0 });
  });
});
