import { setTimeout } from 'node:timers/promises';
import { eventually } from '../support/eventually';
import { dealer, randomFrom } from '../support/random';
import { Books, type Entry } from './books';
import { type Call, caller } from './caller';
import { collect } from './collector';
import { type Estate, mailboxOf, ODS, startEstate } from './estate';
import { FAULTS } from './faults';
import { sendLetter } from './letters';
import { type Sample, toSample } from './memory';
import { count, type Tally } from './replicas';
import { judge } from './verdict';

export interface Plan {
  seed: number;
  /** At least this many. The load goes on until the last fault is over. */
  submissions: number;
  faults: number;
  longestFaultMs: number;
  senders: number;
  /** Multiplies the shares of the ways that need no job, which cost several times less than the others. */
  plainWeight: number;
  /** Between polls of each MESH mailbox. */
  pollSeconds: number;
  /** How long a MESH delivery may go unanswered before it has failed. */
  silenceSeconds: number;
  /** How long the service has, after the last fault, to finish all that it owes. */
  settleMs: number;
  /** Is told how things stand, every ten seconds. */
  onProgress?: (result: Result) => void;
}

export type Result = ReturnType<Run['result']>;

/** Shares of the letters. */
const waysIn = (weight: number) => ({
  'GP practice POST': 4 * weight,
  'FHIR create': 3 * weight,
  'FHIR transaction': 2 * weight,
  'R4 message': weight,
  'R4 message, async': 1,
  'ITK3 over HTTP': weight,
  'ITK3 by MESH': 1,
  'HL7 v2 over HTTP': 3 * weight,
  'HL7 v2 over MLLP': 4 * weight,
});
const waysOut = (weight: number) => ({ polling: 18 * weight, forwarding: 1, 'MESH delivery': 1 });
const MOST_BEHIND = 100;

/** Senders and practices at work while things break. Whatever went wrong is in the result's `problems`. */
export async function runFaults(plan: Plan) {
  const estate = await startEstate(new Books(), plan);
  try {
    return await new Run(estate, plan).run();
  } finally {
    await estate.stop();
  }
}

/** A sender by MESH is owed the decision. One in sixteen of the other letters gets one too. */
const accepts = ({ wayIn, wayOut, file }: Entry) =>
  wayOut !== 'MESH delivery' && (wayIn === 'ITK3 by MESH' || file.startsWith('0'));

class Run {
  private readonly books: Books;
  private readonly call: Call;
  private readonly started = Date.now();
  private readonly faults: Tally = {};
  private readonly seconds: Tally = {};
  private readonly memory: Sample[] = [];
  private audit?: string;
  private faulting = true;
  private isBehind = false;

  constructor(
    private readonly estate: Estate,
    private readonly plan: Plan,
  ) {
    this.books = estate.books;
    this.call = caller(estate.service.provider, estate.replicas, this.books);
  }

  async run() {
    const { books, estate, plan } = this;
    const background = Promise.all([
      ...Object.values(ODS).map((ods) => this.guarded(() => collect(this.call, ods, books, accepts))),
      this.every(200, () => this.readMail()),
      this.every(10_000, () => this.watch()),
    ]);
    await this.stage('load', () => Promise.all([this.breakThings(), this.send()]));
    await this.stage('settling', () => eventually(() => this.expectSettled(), plan.settleMs));
    await this.stage('judging', () => Promise.all([judge(estate, this.call), this.verifyAudit()]));
    books.closed = true;
    await background;
    return this.result();
  }

  result() {
    const { letters, acknowledged, readBack, events, problems } = this.books;
    const ways: Tally = {};
    for (const { wayIn, wayOut } of letters.values())
      [`in: ${wayIn}`, `out: ${wayOut}`].forEach((way) => count(ways, way));
    const { faults, memory, audit, estate } = this;
    const seconds = { ...this.seconds, all: Math.round((Date.now() - this.started) / 1000) };
    return { acknowledged, readBack, ways, faults, events, logged: estate.logged, memory, audit, seconds, problems };
  }

  private async stage(name: string, work: () => Promise<unknown>) {
    const began = Date.now();
    await this.guarded(work);
    this.seconds[name] = Math.round((Date.now() - began) / 1000);
  }

  private async guarded(work: () => unknown) {
    try {
      await work();
    } catch (error) {
      this.books.problem('A part of the run failed', error);
    }
  }

  private async every(ms: number, work: () => unknown) {
    for (let due = Date.now() + ms; !this.books.closed; await setTimeout(200)) {
      if (Date.now() < due) continue;
      await this.guarded(work);
      due += ms;
    }
  }

  /** Senders hold back while the practices or the mailboxes lag, or a backlog would hide what the faults do. */
  private readMail() {
    const { books, estate } = this;
    estate.recipients.read();
    const waiting = Object.values(ODS).flatMap((ods) => estate.mesh.inbox(mailboxOf(ods))).length;
    this.isBehind = waiting > MOST_BEHIND || books.acknowledged - books.readBack > 5 * MOST_BEHIND;
    return waiting;
  }

  private async watch() {
    const { replicas, mesh, pds } = this.estate;
    mesh.forget();
    pds.calls.length = 0;
    const crash = replicas.find((replica) => replica.crash)?.crash;
    if (crash) {
      this.books.closed = true;
      throw new Error(crash);
    }
    if (this.seconds.load === undefined)
      this.memory.push(toSample(this.books.acknowledged, await replicas[0].memory(), await replicas[0].workers()));
    this.plan.onProgress?.(this.result());
  }

  /** Every kind comes up before any comes up again. */
  private async breakThings() {
    const { books, plan } = this;
    const random = randomFrom(`${plan.seed} faults`);
    const nextKind = dealer(Object.fromEntries(Object.keys(FAULTS).map((kind) => [kind, 1])), `${plan.seed} kinds`);
    const lasting = () => setTimeout(((30 + random.below(71)) / 100) * plan.longestFaultMs);
    try {
      for (let done = 0; done < plan.faults && !books.closed; done++) {
        // Spread over the load, and each only once the service has recovered enough to take letters again.
        const due = Math.max(books.acknowledged + 3, (done * plan.submissions) / plan.faults);
        await eventually(
          () => books.acknowledged >= due || Promise.reject(new Error('The load has stopped.')),
          180_000,
        );
        const kind = nextKind();
        await FAULTS[kind](this.estate, lasting, random);
        count(this.faults, kind);
      }
    } catch (error) {
      books.closed = true;
      throw error;
    } finally {
      this.faulting = false;
    }
  }

  private send() {
    const { books, plan, call } = this;
    const { mesh, mllp, pds, hospital, recipients } = this.estate;
    const [nextIn, nextOut] = [
      dealer(waysIn(plan.plainWeight), `${plan.seed} in`),
      dealer(waysOut(plan.plainWeight), `${plan.seed} out`),
    ];
    const others = {
      'ITK3 by MESH': (body, ods) => mesh.put({ body, to: mailboxOf(ods) }),
      'HL7 v2 over MLLP': (text) => mllp.send(text),
    };
    // A patient has three letters on average, so that some are checked against an answer that is remembered.
    const patients = {};
    const patientOf = (practice: string) => {
      if (!patients[practice] || Math.random() < 1 / 3) patients[practice] = pds.register({ practice }).nhsNumber;
      return patients[practice];
    };
    const sender = async () => {
      while (!books.closed && (this.faulting || books.letters.size < plan.submissions)) {
        while (this.isBehind && !books.closed) await setTimeout(100);
        // A fault that is waiting for a letter of some way gets one at once.
        const wayIn = mllp.cuts.length > 0 ? 'HL7 v2 over MLLP' : nextIn();
        const wayOut = recipients.lapses.length > 0 && Math.random() < 0.2 ? 'MESH delivery' : nextOut();
        const route = { wayIn, wayOut, nhsNumber: patientOf(ODS[wayOut]), ods: ODS[wayOut] };
        await sendLetter(route, { call, others, source: hospital.endpoint.url }, books);
      }
    };
    return Promise.all(Array.from({ length: plan.senders }, sender));
  }

  private async expectSettled() {
    const { books, estate } = this;
    if (books.closed) return;
    await setTimeout(300);
    expect(books.readBack).toBeGreaterThanOrEqual(books.acknowledged);
    // Before and after, as an answer in a mailbox makes a job, and a job puts an answer in a mailbox.
    expect(this.readMail()).toBe(0);
    const owed = await estate.service.query(`
      SELECT kind, state FROM outbox_job WHERE state <> 'dead'
      UNION ALL SELECT 'delivery', state FROM mesh_delivery WHERE state IN ('queued', 'sent') LIMIT 5`);
    expect(owed).toEqual([]);
    expect(this.readMail()).toBe(0);
  }

  private async verifyAudit() {
    const { code, stdout, stderr } = await this.estate.service.cli(['audit', 'verify']);
    this.audit = stdout.trim();
    if (code !== 0) this.books.problem('The audit trail does not verify', stdout + stderr);
  }
}
