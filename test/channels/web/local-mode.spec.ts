import { request } from 'node:http';
import { describeInBrowser, expectAccessible } from '../../support/browser';
import { find, sendDocument, tocMessage } from '../../support/builders';
import { acknowledged, asXml, FakeMesh } from '../../support/mesh';
import { useService } from '../../support/service';
import { letterPath, mainText, press, Visitor } from './pages';

let mesh: FakeMesh;
const service = useService(async ({ GPDOCS_DATA_DIR }) => {
  mesh = await FakeMesh.start();
  return {
    GPDOCS_OIDC_ISSUER: '',
    GPDOCS_MESH_CONFIG: mesh.writeConfig(GPDOCS_DATA_DIR, { [FakeMesh.PRACTICE]: ['Y99903'] }),
  };
});
afterAll(() => mesh.stop());

beforeAll(() =>
  service.query(`INSERT INTO practice (ods, name, active, routes)
    VALUES ('Y99901', 'Example Road Surgery', true, '[]'), ('Y99902', 'Mill Lane Practice', true, '[]')`),
);

async function demo(form: Record<string, string>) {
  const visitor = new Visitor(service.url);
  await visitor.get('/');
  return { visitor, ...(await visitor.post('/inbox/demo', form)) };
}

describe('the demo roles', () => {
  it('open the pages of each role, and the inbox of any registered practice', async () => {
    expect((await demo({ role: 'sender' })).text).toContain('Sent by demo-hospital');
    expect((await demo({ ods: 'y99902' })).text).toContain('Mill Lane Practice (Y99902)');
    expect(await demo({ ods: 'Y00000' })).toMatchObject({ status: 404 });
    const { visitor } = await demo({ role: 'practice', ods: 'Y99901' });
    expect((await visitor.get('/inbox/practices/Y99902')).status).toBe(403);
  });

  it('are not given to a form from elsewhere, or under a host name that is not ours', async () => {
    const visitor = new Visitor(service.url);
    await visitor.get('/inbox');
    expect((await visitor.post('/inbox/demo', { role: 'operator', csrf: 'guess' })).status).toBe(403);
    const headers = {
      host: 'elsewhere.example',
      cookie: `gpdocs-demo=${visitor.cookies.get('gpdocs-demo')}`,
      'content-type': 'application/x-www-form-urlencoded',
    };
    const status = await new Promise((resolve) =>
      request(`${service.url}/inbox/demo`, { method: 'POST', headers }, (reply) =>
        resolve(reply.resume().statusCode),
      ).end(`role=operator&csrf=${visitor.csrf}`),
    );
    expect(status).toBe(403);
  });
});

describeInBrowser("the operator's view", (open) => {
  // The page opens nothing sealed, so these rows need hold nothing.
  const HISTORY = `
    INSERT INTO sender (client, name) VALUES ('quiet', 'Wrenfield General Hospital');
    INSERT INTO submission (id, received_at, sender, channel, status, document_ids, details)
      SELECT lpad(to_hex(100000 - n), 32, '0')::uuid, now() - n * n * interval '9 seconds',
        CASE WHEN n BETWEEN 400 AND 440 THEN 'quiet' ELSE 'busy' END, 'gp-practice',
        CASE WHEN n % 10 = 0 THEN 'refused' ELSE 'stored' END, '{}', ''
      FROM generate_series(1, 500) AS n;
    INSERT INTO document (id, submission_id, practice, sender, position, received_at, updated_at, dated_at, status,
        queue, for_action, details, history)
      SELECT gen_random_uuid(), gen_random_uuid(), ods, 'busy', 1, now() - days * interval '24 hours', now(), now(), status,
        'general', true, '', ''
      FROM (VALUES ('Y99902', 9, 'collected'), ('Y99902', 1, 'new'), ('Y99902', 30, 'accepted'), ('Y99901', 2, 'new'))
        AS letters (ods, days, status);
    INSERT INTO outbox_job (id, kind, endpoint, state, attempts, last_error, payload)
      VALUES (gen_random_uuid(), 'forward', 'practice:Y99902', 'dead', 12, 'The endpoint answered 503.', '')`;

  it('shows ageing practices, quiet senders, volume, dead letters and unrouted messages, and acts on them', async () => {
    const page = await open();
    await page.goto(service.url);
    await expectAccessible(page, 'demo');
    await press(page, 'Watch the service');
    expect(await mainText(page)).toContain('No delivery has been given up');
    await expectAccessible(page, 'operator-empty');

    await service.query(HISTORY);
    await acknowledged(mesh, mesh.put({ body: asXml(sendDocument({ family: 'Quillfeather' })) }));
    await page.reload();
    expect(await page.content()).not.toMatch(/quillfeather/i);
    const cells = (section: string) => page.locator(`#${section} tbody :is(th, td)`).allInnerTexts();
    expect(await cells('practices')).toEqual(['Mill Lane Practice (Y99902)', '9 days', '1', '2']);
    expect(await cells('senders')).toEqual([
      'Wrenfield General Hospital (quiet)',
      '16 days',
      expect.any(String),
      expect.stringMatching(/^3 hours/),
    ]);
    expect(await mainText(page)).toMatch(/501 received\s+50 of them refused[^]*The endpoint answered 503/);
    await expectAccessible(page, 'operator');

    await press(page, 'Retry job');
    expect(await mainText(page)).toContain('It is being tried again');
    expect(await service.query("SELECT person FROM audit_record WHERE action = 'retry-job'")).toEqual([
      { person: 'demo-operator' },
    ]);

    expect(await mainText(page)).toMatch(/serves Y99903[^]*No practice was read[^]*its sender will be told/);
    await page.getByLabel('Code of the practice').fill('y99901');
    await press(page, 'File message');
    expect(await mainText(page)).toContain('Example Road Surgery (Y99901) is neither served by this mailbox nor named');
    await page.goBack();
    await page.getByLabel('Code of the practice').fill('y99901');
    await page.getByLabel('even if that practice is not listed').check();
    await press(page, 'File message');
    expect(await mainText(page)).toMatch(/now in the practice's inbox[^]*No message is waiting/);
    expect(await service.query("SELECT practice FROM document WHERE sender LIKE 'mesh:%'")).toEqual([
      { practice: 'Y99901' },
    ]);
  });
});

describe('rejecting a letter that came by MESH', () => {
  beforeAll(() =>
    service.query(`INSERT INTO practice (ods, name, active, routes) VALUES ('Y99903', 'Hill', true, '[]')`),
  );

  it.each([
    [true, 'gets the reason that you choose, but not your note', 'Its sender gets the reason, but not the note'],
    [false, 'will not be told that you rejected', 'Its sender is not told, so contact them'],
  ])('tells staff what its sender learns, with BusAckRequested %s', async (valueBoolean, before, after) => {
    const message = tocMessage();
    const handling = find(message, 'MessageHeader').extension[0].extension;
    Object.assign(
      handling.find(({ url }) => url === 'BusAckRequested'),
      { valueBoolean },
    );
    await acknowledged(mesh, mesh.put({ body: asXml(message), workflowId: 'TOC_FHIR_IP_DISCH' }));
    const [letter] = await service.query(`SELECT * FROM document WHERE practice = 'Y99903' AND status = 'new'`);
    const { visitor } = await demo({ ods: 'Y99903' });
    const { text } = await visitor.get(letterPath(letter));
    expect([text.includes(before), text.includes('Note to the sender')]).toEqual([true, false]);
    expect((await visitor.post(`${letterPath(letter)}/reject`, { reason: 'duplicate' })).text).toContain(after);
    expect((await visitor.get(letterPath(letter))).text).toContain(after);
  });
});
