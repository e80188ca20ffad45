import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { gpTransaction } from '../../support/builders';
import { useService } from '../../support/service';
import { asPublished, epraccurRow } from './epraccur';

describe('gpdocs practices import', () => {
  const service = useService();
  const registration = async (ods: string) => (await service.admin.get(`/api/v1/admin/practices/${ods}`)).body;

  async function run(rows: string[][]) {
    const file = join(service.env.GPDOCS_DATA_DIR, 'epraccur.csv');
    await writeFile(file, asPublished(rows));
    return service.cli(['practices', 'import', file]);
  }

  it('adds, renames, closes and reopens 15,000 practices, and keeps what operators set', async () => {
    const own = { routes: [{ type: '373942005', queue: 'pharmacy' }], forward: { url: 'https://gp.example/fhir' } };
    const [kept, closing] = [await service.practice(own), await service.practice()];
    const [reopening, unlisted] = [await service.practice({ active: false }), await service.practice()];
    const waiting = await closing.file(gpTransaction());
    const fresh = Array.from({ length: 14_997 }, (_, index) => epraccurRow(`Z${10_000 + index}`, `SURGERY ${index}`));

    const { code, stdout } = await run([
      epraccurRow(kept.ods, 'NEW NAME'),
      epraccurRow(closing.ods, 'Test Surgery', 'D'),
      epraccurRow(reopening.ods, 'Test Surgery'),
      ...fresh,
    ]);
    expect([code, stdout]).toEqual([0, expect.stringContaining('Added 14997, renamed 1, closed 1, reopened 1.')]);
    expect(await registration(kept.ods)).toMatchObject({ name: 'NEW NAME', active: true, ...own });
    expect(await registration('z24996')).toMatchObject({ name: 'SURGERY 14996', active: true, routes: [] });
    expect((await registration(unlisted.ods)).active).toBe(true);
    expect((await reopening.submit(gpTransaction())).status).toBe(201);
    expect((await closing.submit(gpTransaction())).status).toBe(404);
    expect((await closing.accept(waiting.id)).status).toBe(200);

    const [event] = (await service.admin.get('/api/v1/admin/audit?action=import-practices')).body.items;
    expect(event.entity[0].detail).toContainEqual({ type: 'closed', valueString: JSON.stringify([closing.ods]) });
  });

  it('imports nothing from a file with a fault, and names the line', async () => {
    const { code, stderr } = await run([epraccurRow('X00001', 'GOOD'), epraccurRow('X00002', 'BAD', 'Q')]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/Nothing was imported.*\nLine 2: the status/)]);
    expect(await service.query(`SELECT FROM practice WHERE ods LIKE 'X%'`)).toEqual([]);
  });
});
