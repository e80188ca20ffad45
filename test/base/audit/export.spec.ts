import { isError, parseResource } from '@gpdocs/fhir';
import { Validator } from '@gpdocs/validation';
import { toFhirAuditEvent } from '../../../libs/base/audit/src/export/fhir-audit-event';
import { gpTransaction } from '../../support/builders';
import { errorsOf } from '../../support/client';
import { useService } from '../../support/service';

const AUDIT = '/api/v1/admin/audit';
const validator = new Validator();
const actionOf = (event) => event.subtype.find(({ system }) => system === 'urn:gpdocs:audit-action').code;

async function expectValid(event) {
  const parsed = await parseResource(Buffer.from(JSON.stringify(event)), { version: 'R4' });
  expect((await validator.validate(parsed)).filter(isError)).toEqual([]);
}

describe('exporting the audit trail', () => {
  const service = useService();
  const list = async (query: string) => (await service.admin.get(`${AUDIT}?${query}`)).body.items;
  let practice;
  let document;
  beforeAll(async () => {
    practice = await service.practice();
    document = await practice.file(gpTransaction(), { 'x-request-id': 'request-1' });
    await practice.attachment(document);
    await practice.reject(document.id, { reason: 'other', note: 'Sent to us in error' });
    await practice.submit('{');
    await service.client().get(practice.documents);
    await (await service.practice()).file(gpTransaction());
  });

  it("gives one document's story: who did what, to which patient", async () => {
    const events = await list(`document=${document.id}`);
    expect(events.map((event) => [actionOf(event), event.action, event.agent[0].who.identifier.value])).toEqual([
      ['submit', 'C', 'hospital'],
      ['read-attachment', 'R', `gp-${practice.ods}`],
      ['reject', 'U', `gp-${practice.ods}`],
    ]);
    expect(events[0].entity.map(({ what }) => what?.identifier?.value ?? what?.reference)).toEqual(
      expect.arrayContaining([
        document.patient.nhsNumber,
        practice.ods,
        `DocumentReference/${document.id}`,
        'request-1',
      ]),
    );
  });

  it("gives a rejection's reason, and not its note", async () => {
    const [event] = await list(`document=${document.id}&action=reject`);
    expect(event.entity.at(-1).detail).toContainEqual({ type: 'reason', valueString: 'other' });
    expect(JSON.stringify(event)).not.toContain('in error');
  });

  it('filters by practice, action and time', async () => {
    const filter = `practice=${practice.ods.toLowerCase()}&action=submit`;
    const [stored, refused] = await list(filter);
    expect([stored.outcome, refused.outcome]).toEqual(['0', '4']);
    expect(await list(`${filter}&to=${stored.recorded}`)).toEqual([stored]);
    expect(await list(`${filter}&from=${refused.recorded.replace('Z', '+00:00')}`)).toEqual([refused]);
    expect(await list('to=2001')).toEqual([]);
  });

  it('pages through every record once, as valid AuditEvents, and ends though each page is audited', async () => {
    const held = await service.query(`SELECT chain || '-' || seq AS id FROM audit_record ORDER BY at, chain, seq`);
    const events = [];
    let pages = 0;
    for (let page = { items: undefined, next: '' }; page.items?.length !== 0; pages++) {
      page = (await service.admin.get(`${AUDIT}?limit=3&after=${page.next}`)).body;
      events.push(...page.items);
    }
    expect(events.map(({ id }) => ({ id }))).toEqual(held);
    for (const event of events) await expectValid(event);
    expect(await service.query('SELECT FROM audit_record')).toHaveLength(held.length + pages);
  });

  it('writes the same events as NDJSON, and audits that', async () => {
    const { code, stdout } = await service.cli(['audit', 'export', '--practice', practice.ods]);
    expect(code).toBe(0);
    expect(
      stdout
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toEqual(await list(`practice=${practice.ods}`));
    expect(JSON.stringify(await list('action=export-audit'))).toContain('gpdocs:command-line');
  });

  it.each(['after=2.1', 'from=yesterday', 'to=2026-02-30', 'document=7', 'action=%00', 'action=a&action=b', 'limit=0'])(
    'refuses %s, and names it',
    async (query) => {
      const reply = await service.admin.get(`${AUDIT}?${query}`);
      expect([reply.status, errorsOf(reply)[0].expression]).toEqual([400, query.split('=')[0]]);
    },
  );

  it('is for operators only', async () => {
    expect((await practice.system.get(AUDIT)).status).toBe(403);
  });

  it('marks a record that no longer opens, and goes on', async () => {
    await service.query(`
      ALTER TABLE audit_record DISABLE TRIGGER append_only;
      UPDATE audit_record SET detail = detail || '\\x00'::bytea WHERE action = 'read-attachment'`);
    const events = await list(`document=${document.id}`);
    expect(events.map((event) => JSON.stringify(event).includes('"damaged"'))).toEqual([false, true, false]);
  });

  it('makes a valid AuditEvent of any action, actor and detail', async () => {
    const row = { chain: 3, seq: '9', at: new Date(), action: 'constructor', outcome: 'denied', client: ' \u0001 ' };
    const detail = { empty: '', blank: ' ', none: null, nul: 'a\0b', long: 'x'.repeat(1_100_000), nhsNumber: null };
    await expectValid(toFhirAuditEvent({ ...row, person: 'ann' }, detail));
    await expectValid(toFhirAuditEvent({ ...row, client: null }, {}));
  });
});
