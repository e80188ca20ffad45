import { Injectable } from '@nestjs/common';
import { JobKind, Outbox } from '@gpdocs/delivery';
import type { Practice } from '@gpdocs/directory';
import { type Change, type Delivery, type Document, DocumentsRepository, Lifecycle } from '@gpdocs/inbox';
import { log, newId } from '@gpdocs/platform';
import type { Transaction } from '@gpdocs/storage';
import { DeliveriesRepository, deliveryId, type DeliveryRow } from './deliveries.repository';

export interface DeliveryJob {
  id: string;
  jobId: string;
}

export const MESH_DELIVERY = new JobKind<DeliveryJob>('mesh-delivery');
export const DELIVERER = { client: 'gpdocs:mesh-delivery' };
export const OVERDUE = "The practice's system has not yet said that it has it.";

/** A message, with its document locked. `Deliveries` keeps both up to date as it changes them. */
export interface Held {
  tx: Transaction;
  row: DeliveryRow;
  document: Document;
}

/** Queues the messages that a document's life calls for, and keeps the document in step with them. */
@Injectable()
export class Deliveries {
  constructor(
    private readonly rows: DeliveriesRepository,
    private readonly documents: DocumentsRepository,
    private readonly lifecycle: Lifecycle,
    private readonly outbox: Outbox,
  ) {
    lifecycle.listen(async (tx, document, { event }, practice) => {
      if (event === 'received') await this.received(tx, document, practice);
      if (event === 'superseded' || event === 'withdrawn') await this.recalled(tx, document);
    });
  }

  /** Undefined if the document has been purged. */
  async hold(tx: Transaction, id: string): Promise<Held | undefined> {
    const found = await this.rows.find(tx, id);
    const [document] = found ? await this.documents.lock(tx, [found.documentId]) : [];
    const row = document && (await this.rows.find(tx, id));
    return row && { tx, row, document };
  }

  async update(held: Held, change: Partial<DeliveryRow>): Promise<void> {
    const { tx, row, document } = held;
    const moves = change.state !== undefined;
    const whole = moves ? { code: null, reason: null, changedAt: new Date(), ...change } : change;
    await this.rows.update(tx, row.id, whole);
    held.row = { ...row, ...whole };
    if (moves || change.overdue) await this.show(tx, document.id);
  }

  /** Adds to the document's history, which says so if the entry is about its withdrawal. */
  async tell(held: Held, change: Change): Promise<void> {
    const note = held.row.withdraws ? `This is about its withdrawal. ${change.note ?? ''}`.trim() : change.note;
    held.document = await this.lifecycle.change(held.tx, held.document, { ...change, note, by: DELIVERER });
  }

  /** `said` is the other system's own words, which only the sender and the practice may see. */
  async fail(held: Held, code: string, reason: string, said?: string): Promise<void> {
    await this.update(held, { state: 'failed', code, reason });
    await this.tell(held, { event: 'delivery-failed', note: said ? `${reason} It says: ${said}` : reason });
    const { id: documentId, practice } = held.document;
    log.error({ practice, documentId, code }, 'delivery by MESH failed');
  }

  /** For a failure that shows after the sending. It becomes a dead letter, and is never sent again unasked. */
  async failAfterSending(held: Held, code: string, reason: string, said?: string): Promise<void> {
    await this.dropDeadLetter(held);
    await this.update(held, { jobId: newId() });
    await this.addJob(held.tx, held.document, held.row, reason);
    await this.fail(held, code, reason, said);
  }

  async dropDeadLetter(held: Held): Promise<void> {
    const { jobId } = held.row;
    if (jobId && (await this.outbox.dropIfDead(held.tx, jobId))) await this.update(held, { jobId: null });
  }

  /** A letter that is not sent cannot end the one that it replaces, so that is withdrawn there instead. */
  async passOver(tx: Transaction, { id, line, follows, withdraws }: DeliveryRow): Promise<void> {
    if (withdraws || !follows || (await this.rows.findBy(tx, { line, follows: id })).length > 0) return;
    const earlier = await this.hold(tx, follows);
    if (earlier) await this.queue(tx, earlier.document, true, earlier.row);
  }

  private async received(tx: Transaction, document: Document, practice?: Practice): Promise<void> {
    // A withdrawal that waits for its target is no letter.
    if (!practice?.mesh || document.details.awaits?.withdraws) return;
    const earlier = await this.rows.find(tx, document.replaces && deliveryId(document.replaces, false));
    await this.queue(tx, document, false, earlier);
  }

  private async recalled(tx: Transaction, document: Document): Promise<void> {
    const letter = await this.rows.find(tx, deliveryId(document.id, false));
    if (!letter) return;
    if (await this.rows.isNewAndLast(tx, letter)) {
      // It came after its own replacement or withdrawal. The other system would take it for the current letter.
      await this.rows.remove(tx, letter.id);
      await this.show(tx, document.id);
      await this.passOver(tx, letter);
    } else if (document.status === 'withdrawn') {
      await this.queue(tx, document, true, letter);
    }
  }

  private async queue(tx: Transaction, document: Document, withdraws: boolean, after?: DeliveryRow): Promise<void> {
    const [id, now] = [deliveryId(document.id, withdraws), new Date()];
    if (withdraws && (await this.rows.find(tx, id))) return;
    const row: DeliveryRow = {
      ...{ id, documentId: document.id, withdraws, follows: after?.id ?? null, line: after?.line ?? id },
      ...{ state: 'queued', code: null, reason: null, jobId: newId(), changedAt: now, queuedAt: now, overdue: false },
      ...{ sends: 0, addressed: [], meshIds: [], heard: [], message: null },
    };
    await this.rows.insert(tx, row);
    await this.addJob(tx, document, row);
    await (withdraws ? this.show(tx, document.id) : this.documents.setDelivery(tx, document.id, deliveryOf(row)));
  }

  /** A letter's versions share a line, so that none overtakes the one before it. */
  private addJob(tx: Transaction, document: Document, row: DeliveryRow, deadBecause?: string): Promise<void> {
    const { submissionId, practice } = document;
    const jobId = row.jobId ?? newId();
    const options = { id: jobId, submissionId, endpoint: `practice:${practice}`, line: `mesh/${row.line}` };
    return this.outbox.enqueue(tx, MESH_DELIVERY, { id: row.id, jobId }, { ...options, deadBecause });
  }

  /** A document shows its withdrawal's state once it has one, unless that waits behind a letter that failed. */
  async show(tx: Transaction, documentId: string): Promise<void> {
    const rows = await this.rows.findBy(tx, { documentId });
    const [letter, withdrawal] = [false, true].map((withdraws) => rows.find((row) => row.withdraws === withdraws));
    const shown = letter?.state === 'failed' && withdrawal?.state === 'queued' ? letter : (withdrawal ?? letter);
    await this.documents.setDelivery(tx, documentId, shown ? deliveryOf(shown) : null);
  }
}

function deliveryOf({ state, code, changedAt, reason, overdue, withdraws }: DeliveryRow): Delivery {
  const trouble = reason ?? (overdue && state !== 'delivered' ? OVERDUE : undefined);
  const message = trouble && withdraws ? `This is about its withdrawal. ${trouble}` : trouble;
  return { state, code, at: changedAt.toISOString(), message };
}
