import { randomUUID } from 'node:crypto';
import { Client } from 'pg';
import { gpTransaction, nhsNumber, pdf } from '../../support/builders';
import { eventually } from '../../support/eventually';
import { FakeMesh, sentAbout } from '../../support/mesh';
import { Service } from '../../support/service';

const [OURS, THEIRS, ODS] = ['X26OT001', 'Y99901GP001', 'Y99901'];
const [first, second] = [new Service(), new Service()];
let mesh, here, there;

beforeAll(async () => {
  mesh = await FakeMesh.start({ mailboxes: [{ id: OURS }, { id: THEIRS, ods: ODS }] });
  const start = (service, mailbox) =>
    service.start((usual) => ({ GPDOCS_MESH_CONFIG: mesh.writeConfig(usual.GPDOCS_DATA_DIR, { [mailbox]: [ODS] }) }));
  await Promise.all([start(first, OURS), start(second, THEIRS)]);
  [here, there] = [await first.practice({ mesh: { from: OURS, to: 'lookup' } }, ODS), await second.practice({}, ODS)];
});
afterAll(() => Promise.all([first.stop(), second.stop(), mesh.stop()]));

const submit = (options = {}) => here.file(gpTransaction({ title: randomUUID(), ...options }));

/** Its one copy in the second service, once that is as wanted. */
function copyOf({ title }, wanted = {}) {
  return eventually(async () => {
    const copies = (await there.items()).filter((copy) => copy.title === title);
    expect(copies).toMatchObject([wanted]);
    return copies[0];
  });
}

function senderSees({ submissionId }, wanted) {
  return eventually(async () => {
    expect((await here.sender.get(`/api/v1/submissions/${submissionId}`)).body.documents).toMatchObject([wanted]);
  });
}

describe('two services around one MESH', () => {
  it('deliver an R4 letter whole, and tell its sender that the patient has left', async () => {
    const attachments = [pdf('Letter', 200_000), pdf('Results')];
    const letter = await submit({ attachments, careSetting: '789718008' });
    const { patient, type, careSetting, date, author, queue, events } = letter;
    const copy = await copyOf(letter, { patient, type, careSetting, date, author, queue, events, flags: [] });
    expect(copy).toMatchObject({ standard: 'send-document-v2', sender: { ...letter.sender, id: `mesh:${OURS}` } });
    expect([await there.attachment(copy, 0), await there.attachment(copy, 1)]).toEqual(attachments);
    await senderSees(letter, { status: 'collected', delivery: { state: 'delivered', code: '20013' } });
    await there.reject(copy.id, { reason: 'patient-left' });
    await senderSees(letter, {
      status: 'rejected',
      rejection: { reason: 'patient-left' },
      delivery: { code: '30003' },
    });
  });

  it('pass on an acceptance, a replacement and a withdrawal', async () => {
    const [identifier, number] = [randomUUID(), nhsNumber()];
    const letter = await submit({ identifier, nhsNumber: number });
    const copy = await copyOf(letter);
    await there.accept(copy.id);
    await senderSees(letter, { status: 'accepted', delivery: { state: 'delivered', code: '30001' } });

    const replacement = await submit({ replaces: identifier, nhsNumber: number });
    await copyOf(replacement, { replaces: copy.id, flags: [] });
    await copyOf(letter, { status: 'superseded' });
    await senderSees(replacement, { status: 'collected' });

    await here.sender.post(`/api/v1/submissions/${replacement.submissionId}/withdraw`, { note: 'Wrong patient' });
    await copyOf(replacement, { status: 'withdrawn' });
    await senderSees(replacement, { status: 'withdrawn', delivery: { state: 'delivered' } });
    expect(await there.items()).toHaveLength(3);
  });
});

describe('a replica that is killed loses no letter, and none is filed twice', () => {
  async function expectOnce(letter) {
    await there.accept((await copyOf(letter)).id);
    await senderSees(letter, { status: 'accepted', delivery: { state: 'delivered', code: '30001' } });
    await eventually(async () =>
      expect([await first.query('SELECT FROM outbox_job'), mesh.inbox(THEIRS)]).toEqual([[], []]),
    );
    await copyOf(letter);
    const { history } = await here.read(letter.id);
    expect(history.filter(({ event }) => event === 'accepted')).toHaveLength(1);
  }

  it('before MESH has the message, and after it has but before it has said so', async () => {
    const before = mesh.pause('send', 'before', { mailbox: OURS });
    const unsent = await submit();
    await before.reached;
    // With no response to settle it, the second letter must be sent again.
    const poll = mesh.pause('list', 'before', { mailbox: THEIRS });
    await poll.reached;
    const after = mesh.pause('send', 'after', { mailbox: OURS });
    const taken = await submit();
    await after.reached;
    await first.replica.stop('SIGKILL');
    for (const pause of [before, after]) pause.drop();
    await first.restart();
    const [one, other] = await sentAbout(mesh, OURS, taken.id, 2);
    expect(other.body).toEqual(one.body);
    poll.release();
    await copyOf(unsent);
    await expectOnce(taken);
    await expectOnce(unsent);
  });

  it('while it records a response, and after that but before it acknowledges', async () => {
    const download = mesh.pause('download', 'before', { mailbox: OURS });
    const letter = await submit();
    await download.reached;
    await senderSees(letter, { delivery: { state: 'sent' } });
    const blocker = new Client(first.databaseUrl);
    await blocker.connect();
    try {
      await blocker.query('BEGIN');
      const lock = 'SELECT pg_backend_pid() AS pid FROM mesh_delivery WHERE document_id = $1 FOR UPDATE';
      const [{ pid }] = (await blocker.query(lock, [letter.id])).rows;
      download.release();
      const blocked = 'SELECT FROM pg_stat_activity WHERE $1 = ANY(pg_blocking_pids(pid))';
      await eventually(async () => expect(await first.query(blocked, [pid])).toHaveLength(1));
      await first.replica.stop('SIGKILL');
    } finally {
      await blocker.end();
    }
    const acknowledge = mesh.pause('acknowledge', 'before', { mailbox: OURS });
    await first.restart();
    await acknowledge.reached;
    await first.replica.stop('SIGKILL');
    acknowledge.drop();
    await first.restart();
    await expectOnce(letter);
  });
});
