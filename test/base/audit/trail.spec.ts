import { gpTransaction } from '../../support/builders';
import { useService } from '../../support/service';

const service = useService();

const verify = () => service.cli(['audit', 'verify']);

/** As someone who owns the database, but not the keys. */
const tamper = (sql) => service.query(`SET session_replication_role = replica; ${sql}`);

it('records submissions, refusals, repeats, reads, decisions, denials and admin changes', async () => {
  const practice = await service.practice();
  const body = gpTransaction();
  const document = await practice.file(body);
  await practice.submit(body);
  await practice.submit(gpTransaction({ nhsNumber: null }));
  await practice.read(document.id);
  await practice.attachment(document);
  await practice.system.get(`${practice.documents}/${document.id}/original`);
  await practice.accept(document.id);
  await practice.reject(document.id, { reason: 'duplicate' });
  await practice.sender.post(`/api/v1/submissions/${document.submissionId}/withdraw`, { note: 'Wrong patient' });
  await practice.sender.get(practice.documents);
  await service.client().get(practice.documents);

  const records = await service.query('SELECT action, outcome, client, document_id FROM audit_record ORDER BY at, seq');
  const gp = `gp-${practice.ods}`;
  expect(records.map(Object.values)).toEqual([
    ['register-practice', 'success', 'operator', null],
    ['submit', 'success', 'hospital', document.id],
    ['search', 'success', gp, null],
    ['submit', 'repeat', 'hospital', null],
    ['submit', 'refused', 'hospital', null],
    ['read', 'success', gp, document.id],
    ['read-attachment', 'success', gp, document.id],
    ['read-original', 'success', gp, document.id],
    ['accept', 'success', gp, document.id],
    ['reject', 'refused', gp, document.id],
    ['withdraw', 'success', 'hospital', document.id],
    ['access', 'denied', 'hospital', null],
    ['access', 'denied', null, null],
  ]);
});

it('stays whole when many append at once, on more than one chain', async () => {
  const practice = await service.practice();
  await Promise.all(Array.from({ length: 40 }, () => practice.submit(gpTransaction())));
  expect((await service.query('SELECT DISTINCT chain FROM audit_record')).length).toBeGreaterThan(1);
  expect(await verify()).toMatchObject({ code: 0, stdout: expect.stringContaining('whole') });
});

it.each([
  `UPDATE audit_record SET client = 'x'`,
  'DELETE FROM audit_record',
  'TRUNCATE audit_record',
  'DELETE FROM audit_chain',
])('refuses %s', (sql) => expect(service.query(sql)).rejects.toThrow(/append-only/));

describe('gpdocs audit verify', () => {
  beforeAll(async () => {
    await service.replica.stop();
    await service.query('CREATE TABLE records AS TABLE audit_record; CREATE TABLE chains AS TABLE audit_chain');
  });
  afterEach(() =>
    tamper(`DELETE FROM audit_record; INSERT INTO audit_record TABLE records;
            DELETE FROM audit_chain; INSERT INTO audit_chain TABLE chains`),
  );
  const last = '(SELECT max(seq) FROM records WHERE chain = 0)';

  it.each([
    [
      'an edited record',
      `UPDATE audit_record SET client = 'someone' WHERE chain = 0 AND seq = 3`,
      /record 3 has been changed/,
    ],
    ['a removed record', 'DELETE FROM audit_record WHERE chain = 0 AND seq = 3', /record 4 follows record 2/],
    [
      'a removed last record, with the head wound back',
      `DELETE FROM audit_record WHERE chain = 0 AND seq = ${last};
       UPDATE audit_chain SET length = length - 1,
         link = (SELECT mac FROM records WHERE chain = 0 AND seq = ${last} - 1) WHERE id = 0`,
      /later records have been removed/,
    ],
    [
      'removed first records, passed off as purged',
      `DELETE FROM audit_record WHERE chain = 0 AND seq <= 2;
       UPDATE audit_chain SET floor_seq = 2, floor_mac = (SELECT mac FROM records WHERE chain = 0 AND seq = 2) WHERE id = 0`,
      /starting point/,
    ],
    [
      'a removed chain',
      'DELETE FROM audit_record WHERE chain = 0; DELETE FROM audit_chain WHERE id = 0',
      /head has been removed/,
    ],
  ])('finds %s', async (_, sql, fault) => {
    await tamper(sql);
    expect(await verify()).toMatchObject({ code: 1, stdout: expect.stringMatching(fault) });
  });
});
