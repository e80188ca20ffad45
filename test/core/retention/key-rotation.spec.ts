import { randomBytes } from 'node:crypto';
import { Client } from 'pg';
import { startReceiver } from '../../support/receiver';
import { gpTransaction, nhsNumber, pdf } from '../../support/builders';
import { spawnCli } from '../../support/cli';
import { eventually } from '../../support/eventually';
import { useService } from '../../support/service';

const NEW_KEY = `second:${randomBytes(32).toString('base64')}`;

describe('key rotation', () => {
  // With no worker, a job stays queued.
  const service = useService({ GPDOCS_ROLE: 'api' });
  let receiver;
  beforeAll(async () => (receiver = await startReceiver()));
  afterAll(() => receiver.stop());
  const wrappers = async () =>
    (await service.query('SELECT DISTINCT wrapped_by FROM data_key ORDER BY 1')).map((row) => row.wrapped_by);

  it('runs online, resumes after being killed, and leaves nothing that needs the old key', async () => {
    const oldKey = service.env.GPDOCS_KEYS;
    const both = { GPDOCS_KEYS: `${NEW_KEY},${oldKey}` };
    const practice = await service.practice();
    const [patient, bytes] = [nhsNumber(), pdf('Before the rotation')];
    const letter = gpTransaction({ nhsNumber: patient, attachments: [bytes] });
    const before = await practice.file(letter);
    await (await service.practice({ forward: receiver.endpoint })).file(letter);

    const tooSoon = await service.cli(['keys', 'rotate'], { GPDOCS_KEYS: NEW_KEY });
    expect(tooSoon).toMatchObject({ code: 1, stderr: expect.stringContaining('needs the key first') });

    // The last key is held, so that the first run is killed part way.
    const holder = new Client(service.databaseUrl);
    await holder.connect();
    await holder.query('BEGIN; SELECT FROM data_key ORDER BY id DESC LIMIT 1 FOR UPDATE');
    const killed = spawnCli(['keys', 'rotate'], { ...service.env, ...both });
    try {
      await eventually(async () =>
        expect(await service.query(`SELECT FROM audit_record WHERE action = 'rotate-key'`)).not.toEqual([]),
      );
    } finally {
      killed.kill('SIGKILL');
      await holder.end();
    }
    expect(await wrappers()).toEqual(['first', 'second']);
    const during = await practice.file(gpTransaction({ nhsNumber: patient }));
    expect(await service.cli(['keys', 'rotate'], both)).toMatchObject({ code: 0 });
    expect(await wrappers()).toEqual(['second']);
    expect(receiver.requests).toEqual([]);

    await service.restart({ GPDOCS_KEYS: NEW_KEY, GPDOCS_ROLE: 'all' }, 'SIGKILL');
    await eventually(() => expect(receiver.requests[0].body.toString()).toContain(bytes.toString('base64')));
    expect(await practice.items()).toEqual([before, during]);
    const search = `/fhir/${practice.ods}/R4/DocumentReference?patient.identifier=${patient}`;
    const found = (await practice.system.get(search)).body.entry.map(({ resource }) => resource.id);
    expect(found.sort()).toEqual([before.id, during.id]);
    expect((await practice.attachment(before)).equals(bytes)).toBe(true);
    expect((await practice.submit(letter)).status).toBe(200);
    expect(await service.cli(['audit', 'verify'])).toMatchObject({ code: 0 });

    const { items } = (await service.admin.get('/api/v1/admin/audit?action=rotate-key')).body;
    const keys = await service.query(`SELECT FROM data_key WHERE purpose <> 'data/second'`);
    expect(items).toHaveLength(keys.length);
  });
});
