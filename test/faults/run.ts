import { createHash, randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { serialise } from '@gpdocs/fhir';
import { find, gpTransaction, nhsNumber, pdf, r4Message, sendDocument } from '../support/builders';
import { eventually } from '../support/eventually';
import { FakeMesh } from '../support/mesh';
import { type Estate, ODS, startEstate } from './estate';
import { FAULTS } from './faults';

interface Plan {
  seed: number;
  /** At least this many. The load goes on until the last fault is over. */
  submissions: number;
  faults: number;
  longestFaultMs: number;
  senders: number;
  /** How long the service has, after the last fault, to finish all that it owes. */
  settleMs: number;
}

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

function seeded(seed: number) {
  let count = 0;
  return () => createHash('sha256').update(`${seed}/${count++}`).digest().readUInt32BE() / 2 ** 32;
}

/** Senders and a practice's system at work while things break. It throws unless nothing was lost or doubled. */
export async function runFaults(plan: Plan) {
  const estate = await startEstate();
  try {
    return await new Run(estate, plan).run();
  } finally {
    await estate.stop();
  }
}

class Run {
  /** Every letter that was acknowledged, by its title. */
  private readonly sent = new Map();
  private readonly seen = [];
  private readonly random;
  private retries = 0;
  private faulting = true;
  private collecting = true;

  constructor(
    private readonly estate: Estate,
    private readonly plan: Plan,
  ) {
    this.random = seeded(plan.seed + 0.5);
  }

  async run() {
    const started = Date.now();
    const collectors = Promise.all(Object.values(ODS).map((ods) => this.collect(ods)));
    const senders = Array.from({ length: this.plan.senders }, () => this.send());
    try {
      const [faults] = await Promise.race([Promise.all([this.breakThings(), ...senders]), collectors]);
      const loaded = Date.now();
      await Promise.race([eventually(() => this.expectSettled(), this.plan.settleMs), collectors]);
      const settled = Date.now();
      this.collecting = false;
      await collectors;
      const repeatedDeliveries = this.expectResponses();
      const verified = await this.estate.service.cli(['audit', 'verify']);
      expect(verified.code).toBe(0);
      const seconds = { load: Math.round((loaded - started) / 1000), settling: Math.round((settled - loaded) / 1000) };
      return {
        submissions: this.sent.size,
        retries: this.retries,
        repeatedDeliveries,
        faults,
        seconds,
        audit: verified.stdout.trim(),
      };
    } finally {
      this.faulting = this.collecting = false;
    }
  }

  /** Every kind comes up before any comes up again. */
  private async breakThings() {
    const random = seeded(this.plan.seed);
    const counts = {};
    let kinds = [];
    for (let count = 0; count < this.plan.faults && this.faulting; count++) {
      if (kinds.length === 0) kinds = Object.keys(FAULTS);
      const [kind] = kinds.splice(Math.floor(random() * kinds.length), 1);
      // Spread over the load, and each only once the service has recovered enough to take letters again.
      const due = Math.max(this.sent.size + 3, (count * this.plan.submissions) / this.plan.faults);
      await eventually(() => expect(this.sent.size).toBeGreaterThanOrEqual(due), 120_000);
      await FAULTS[kind](this.estate, () => setTimeout((0.3 + 0.7 * random()) * this.plan.longestFaultMs), random);
      counts[kind] = (counts[kind] ?? 0) + 1;
    }
    this.faulting = false;
    return counts;
  }

  private async send() {
    while (this.collecting && (this.faulting || this.sent.size < this.plan.submissions)) {
      const bytes = pdf(randomUUID(), 2000 + this.random() * 30_000);
      const letter = { title: randomUUID(), messageId: randomUUID(), nhsNumber: nhsNumber(), attachments: [bytes] };
      const way = ['rest', 'rest', 'forwarded', 'itk3', 'async', 'mesh'][Math.floor(this.random() * 6)];
      await this.submit(way, letter);
      this.sent.set(letter.title, {
        way,
        messageId: letter.messageId,
        nhsNumber: letter.nhsNumber,
        sha256: sha256(bytes),
      });
    }
  }

  private async submit(way: string, letter) {
    const post = (path, body) =>
      this.call({ client_id: 'hospital', scope: 'system/DocumentReference.c' }, 'POST', path, body);
    const xml = () => serialise(sendDocument(letter), 'STU3', 'xml');
    if (way === 'mesh') return this.estate.mesh.put({ body: xml() });
    if (way === 'itk3') return post(`/fhir/${ODS.polled}/STU3/$process-message`, xml());
    if (way === 'async') {
      const message = r4Message({ ...letter, source: this.estate.hospital.endpoint.url });
      return post(`/fhir/${ODS.polled}/R4/$process-message?async=true`, JSON.stringify(message));
    }
    return post(
      `/api/v1/gp-practice/${way === 'rest' ? ODS.polled : ODS.forwarded}/documents`,
      JSON.stringify(gpTransaction(letter)),
    );
  }

  /** Polls with a cursor, reads each letter back and accepts it. */
  private async collect(ods: string) {
    const call = (method, path) =>
      this.call({ client_id: ods, scope: 'system/DocumentReference.rus', ods }, method, path);
    const feed = `/api/v1/gp-practice/${ods}/documents`;
    for (let after = ''; this.collecting;) {
      const { items, next } = JSON.parse(await call('GET', `${feed}?wait=1&limit=16&after=${after}`));
      const take = async ({ id, title, patient, attachments }) => {
        const bytes = await call('GET', attachments[0].url);
        await call('POST', `${feed}/${id}/accept`);
        this.seen.push({ title, nhsNumber: patient.nhsNumber, sha256: sha256(bytes) });
      };
      await Promise.all(items.map(take));
      after = next;
    }
  }

  /** As a careful client would: the same request to any replica, until it is answered. A 4xx is never right here. */
  private async call(claims, method: string, path: string, body?: string) {
    for (; this.collecting; this.retries++, await setTimeout(100)) {
      const { url } = this.estate.replicas[Math.floor(Math.random() * 2)];
      const headers = {
        authorization: `Bearer ${await this.estate.service.provider.token(claims)}`,
        ...(body && { 'content-type': `application/fhir+${body.startsWith('<') ? 'xml' : 'json'}` }),
      };
      const reply = await fetch(url + path, { method, headers, body })
        .then(async (response) => ({ status: response.status, bytes: Buffer.from(await response.arrayBuffer()) }))
        .catch(() => undefined);
      if (reply && reply.status < 300) return reply.bytes;
      if (reply && reply.status !== 503) throw new Error(`${method} ${path} got ${reply.status}: ${reply.bytes}`);
    }
    return '{"items":[]}';
  }

  private async expectSettled() {
    await setTimeout(500);
    expect(this.seen.length).toBeGreaterThanOrEqual(this.sent.size);
    expect(await this.estate.service.query('SELECT kind, state FROM outbox_job LIMIT 5')).toEqual([]);
    expect(this.estate.mesh.inbox(FakeMesh.PRACTICE).length).toBe(0);
  }

  /** Gives how many deliveries were made again, which is allowed so long as their ids are unchanged. */
  private expectResponses() {
    const { mesh, hospital, surgery } = this.estate;
    const sent = [...this.sent].map(([title, letter]) => ({ title, ...letter }));
    const describe = (letter) => `${letter.title} ${letter.nhsNumber} ${letter.sha256}`;
    expect(this.seen.map(describe).sort()).toEqual(sent.map(describe).sort());

    const itk3 = mesh.inbox(FakeMesh.HOSPITAL).map(({ body }) => {
      const value = (pattern) => pattern.exec(body.toString())[1];
      const answers = value(/<response><identifier value="([^"]+)"/);
      return { id: value(/<id value="([^"]+)"/), answers, says: value(/ITK-ResponseCodes-1"\/><code value="(\d+)"/) };
    });
    const responses = hospital.requests.map(({ body }) => {
      const { id, response } = find(JSON.parse(body), 'MessageHeader');
      return { id, answers: response.identifier, says: response.code };
    });
    const forwards = surgery.requests.map(({ body, headers }) => {
      const { description, content } = JSON.parse(body);
      return {
        id: headers['x-request-id'],
        answers: description,
        says: sha256(Buffer.from(content[0].attachment.data, 'base64')),
      };
    });
    const deliveries = [...itk3, ...responses, ...forwards];
    const distinct = new Map(deliveries.map((delivery) => [delivery.id, delivery]));
    const heard = new Map();
    for (const { answers, says } of distinct.values()) heard.set(answers, [...(heard.get(answers) ?? []), says]);
    for (const { way, title, messageId, sha256: hash } of sent) {
      const owed = { mesh: ['20013', '30001'], async: ['ok'], forwarded: [hash] }[way];
      expect([way, heard.get(way === 'forwarded' ? title : messageId)]).toEqual([way, owed]);
    }
    return deliveries.length - distinct.size;
  }
}
