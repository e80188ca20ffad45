import { setTimeout } from 'node:timers/promises';
import { openLocalDatabase } from '@gpdocs/storage';
import { eventually } from '../support/eventually';
import type { Random } from '../support/random';
import type { Estate } from './estate';

/** Breaks something, and puts it right. `lasting` waits for as long as this fault is to last. */
type Fault = (estate: Estate, lasting: () => Promise<void>, random: Random) => Promise<void>;

const PATIENCE_MS = 120_000;

/** Waits until the load has met each lapse in a list. */
const usedUp = (lapses: unknown[]) => eventually(() => expect(lapses).toEqual([]), PATIENCE_MS);

const pdsAnswering =
  (fault): Fault =>
  async ({ pds }, lasting) => {
    pds.faults.push(fault);
    pds.always = fault;
    await Promise.all([lasting(), usedUp(pds.faults)]);
    pds.always = undefined;
    pds.revokeTokens();
  };

const gpSystemAnswering =
  (lapse: 'twice' | 'never'): Fault =>
  async ({ recipients }) => {
    recipients.lapses.push(lapse);
    await usedUp(recipients.lapses);
  };

const through =
  (proxyOf, mode: 'stall' | 'refuse'): Fault =>
  async (estate, lasting) => {
    proxyOf(estate)[mode]();
    await lasting();
    proxyOf(estate).recover();
  };

const answering =
  (answer): Fault =>
  async ({ hospital, surgery }, lasting) => {
    const usual = hospital.answer;
    hospital.answer = surgery.answer = answer;
    await lasting();
    hospital.answer = surgery.answer = usual;
  };

export const FAULTS: Record<string, Fault> = {
  async 'kill -9 a replica'({ replicas, addReplica }) {
    await replicas[1].stop('SIGKILL');
    replicas[1] = await addReplica();
  },

  // Until one dies with a file in hand, as a worker that has only just started does.
  async 'kill the file workers'({ replicas, books, logged }, _, random) {
    const replica = random.pick(replicas);
    const unread = () => logged['warn: an attachment was not fully read'] ?? 0;
    const before = unread();
    await eventually(async () => {
      for (const { pid } of unread() > before ? [] : await replica.workers()) {
        process.kill(pid, 'SIGKILL');
        books.note('file workers killed');
      }
      await setTimeout(50);
      expect(unread()).toBeGreaterThan(before);
    }, PATIENCE_MS);
  },

  async 'restart PostgreSQL'({ postgres }) {
    await postgres.server.close();
    postgres.server = await openLocalDatabase(postgres.folder);
    postgres.proxy.retarget(postgres.server.url);
  },

  // The server then ends every other connection, and recovers from its log.
  async 'crash PostgreSQL'({ service }) {
    const [{ pid }] = await service.query(`SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'`);
    process.kill(pid, 'SIGKILL');
    await setTimeout(200);
    await eventually(() => service.query('SELECT 1'));
  },

  async 'cut database connections'({ postgres }, _, random) {
    // Often, so that some lose the answer to a COMMIT.
    for (let cuts = 0; cuts < 10; cuts++, await setTimeout(random.below(150))) postgres.proxy.reset();
  },

  'stall PostgreSQL': through(({ postgres }) => postgres.proxy, 'stall'),
  'stall the object store': through(({ s3 }) => s3, 'stall'),
  'fail the object store': through(({ s3 }) => s3, 'refuse'),

  // With a new key, or the replicas' cached ones would hide it.
  async 'stall or fail the identity provider'({ service: { provider } }, lasting, random) {
    provider.outage = random.pick(['stall', 'fail']);
    await provider.rotateKey();
    await lasting();
    provider.outage = undefined;
  },

  'stall the receiving endpoints': answering(() => undefined),
  'fail the receiving endpoints': answering((response) => response.writeHead(503).end()),

  // For longer than the two seconds that a letter waits.
  'stall PDS': pdsAnswering({ delayMs: 3000 }),
  'fail PDS': pdsAnswering({ status: 503 }),

  async 'cut MLLP connections'({ mllp }) {
    mllp.reset();
    mllp.cuts.push('in a message', 'before the ACK', 'before the ACK');
    await usedUp(mllp.cuts);
  },

  'answer a MESH delivery twice': gpSystemAnswering('twice'),
  'never answer a MESH delivery': gpSystemAnswering('never'),

  async 'fail MESH'({ mesh }, lasting) {
    const ends = [
      mesh.inject('download', 'cut-short', { times: 3 }),
      mesh.inject('acknowledge', 'reset', { times: 6 }),
      mesh.inject('send', 'lost-reply', { times: 2 }),
      mesh.inject('send', 503, { times: 6 }),
    ];
    await lasting();
    for (const end of ends) end();
  },
};
