import { Injectable } from '@nestjs/common';
import { AuditTrail } from '@gpdocs/audit';
import { type Completion, Outbox } from '@gpdocs/delivery';
import { Practices } from '@gpdocs/directory';
import { OutcomeError } from '@gpdocs/fhir';
import { documentEvent, DocumentsRepository, SubmissionsRepository } from '@gpdocs/inbox';
import { DEFAULT_WORKFLOW_ID } from '@gpdocs/itk3';
import { OperationalError } from '@gpdocs/platform';
import { Database, type Transaction } from '@gpdocs/storage';
import { asJobFault, NotSendable } from '../job-fault';
import { Mailboxes } from '../mailboxes';
import { Addresses } from './addresses';
import { meshWords, UNSENT } from './codes';
import { Deliveries, DELIVERER, type DeliveryJob, type Held, MESH_DELIVERY } from './deliveries';
import { ANY_MAILBOX, DeliveriesRepository, type DeliveryRow } from './deliveries.repository';
import { DeliveryMessages } from './delivery-messages';
import { patientAddress } from './headers';
import { Obstacles } from './obstacles';
import { placeInLine } from './order';

/** The job that hands a letter, or its withdrawal, to MESH. */
@Injectable()
export class DeliverySender {
  constructor(
    private readonly database: Database,
    private readonly rows: DeliveriesRepository,
    private readonly documents: DocumentsRepository,
    private readonly submissions: SubmissionsRepository,
    private readonly practices: Practices,
    private readonly deliveries: Deliveries,
    private readonly obstacles: Obstacles,
    private readonly addresses: Addresses,
    private readonly messages: DeliveryMessages,
    private readonly mailboxes: Mailboxes,
    private readonly audit: AuditTrail,
    outbox: Outbox,
  ) {
    outbox.handle(MESH_DELIVERY, {
      calls: () => (mailboxes.url ? { url: mailboxes.url } : undefined),
      run: (job) => this.run(job),
      buried: (tx, job, reason, error) => this.ifCurrent(tx, job, (held) => this.buried(held, reason, error)),
      retried: (tx, job) => this.ifCurrent(tx, job, (held) => this.retried(held)),
      discarded: (tx, job) => this.ifCurrent(tx, job, (held) => this.discarded(held)),
    });
  }

  private async run(job: DeliveryJob): Promise<Completion | void> {
    const row = await this.rows.find(this.database, job.id);
    // An answer to an attempt whose reply was lost may have settled it.
    if (row?.jobId !== job.jobId) return;
    if (row.state === 'delivered')
      return (tx) => this.ifCurrent(tx, job, (held) => this.deliveries.update(held, { jobId: null }));

    const line = await this.rows.findBy(this.database, { line: row.line });
    const { earlier, needless } = placeInLine(row, line);
    if (needless) return (tx) => this.ifCurrent(tx, job, (held) => this.leaveUnsent(held, needless));
    const meshId = await this.send(row, earlier).catch(inPlainWords);
    return (tx) => this.sent(tx, job, meshId);
  }

  private async send(row: DeliveryRow, earlier: DeliveryRow[]): Promise<string> {
    const document = await this.documents.find(this.database, row.documentId);
    const { ods = '', mesh: route } = (document && (await this.practices.find(document.practice))) ?? {};
    if (!document || !route) throw new NotSendable('The practice is no longer set up to take its letters by MESH.');
    const { details, submissionId } = document;
    const envelope = (await this.submissions.find(this.database, submissionId))?.details.envelope;
    // The check may be set only to flag, and a late answer from PDS may have added a flag since.
    const obstacles = row.withdraws ? [] : await this.obstacles.of(details, route, envelope);
    if (obstacles.length > 0) throw new NotSendable(obstacles.map(({ text }) => text).join(' '), 'undeliverable');

    const { mesh } = this.mailboxes.get(route.from);
    const mailbox = await this.addresses.mailboxOf(ods, route, row.sends > 0);
    const to = mailbox === ANY_MAILBOX && details.patient ? patientAddress(details.patient) : mailbox;
    const draft = row.message ?? this.messages.write({ row, document, earlier, envelope, source: route.from });
    const sealed = await this.database.transaction(async (tx) => {
      const detail = { mesh: route, mailbox, messageId: row.id, withdraws: row.withdraws };
      const standing = await this.rows.beginSend(tx, row.id, mailbox, draft);
      await this.audit.append(tx, documentEvent('forward', DELIVERER, document, detail));
      return standing;
    });

    const message = await this.messages.open(row, sealed, document);
    const headers = { to, from: route.from, workflowId: DEFAULT_WORKFLOW_ID, localId: row.id };
    try {
      return await mesh.send({ ...message, ...headers, contentType: 'application/xml' });
    } catch (error) {
      // A fault in reading the attachments is ours, and MESH must not be blamed for it.
      const { errored } = message.body;
      if (errored instanceof OperationalError || errored instanceof OutcomeError) throw errored;
      return asJobFault(error);
    } finally {
      message.body.destroy();
    }
  }

  private async sent(tx: Transaction, job: DeliveryJob, meshId: string): Promise<void> {
    const held = await this.deliveries.hold(tx, job.id);
    if (!held) return;
    const { jobId, state, meshIds } = held.row;
    // An answer can come before this is recorded, and then it stands.
    const isCurrent = jobId === job.jobId;
    const isWaiting = isCurrent && state !== 'delivered';
    const change = { meshIds: [...meshIds, meshId], jobId: isCurrent ? null : jobId };
    await this.deliveries.update(held, isWaiting ? { ...change, state: 'sent' } : change);
    if (isWaiting) await this.deliveries.tell(held, { event: 'sent' });
  }

  private async leaveUnsent(held: Held, note: string): Promise<void> {
    await this.deliveries.tell(held, { event: 'delivery-noted', note });
    if (!held.row.withdraws)
      return this.deliveries.update(held, { jobId: null, state: 'failed', code: UNSENT, reason: note });
    await this.rows.remove(held.tx, held.row.id);
    await this.deliveries.show(held.tx, held.document.id);
  }

  private async buried(held: Held, reason: string, error: unknown): Promise<void> {
    if (held.row.state === 'delivered') return;
    const code = (error instanceof NotSendable ? error.code : undefined) ?? UNSENT;
    await this.deliveries.fail(held, code, reason);
  }

  private async retried(held: Held): Promise<void> {
    if (held.row.state !== 'failed') return;
    await this.deliveries.update(held, { state: 'queued', queuedAt: new Date(), overdue: false });
  }

  private async discarded(held: Held): Promise<void> {
    await this.deliveries.update(held, { jobId: null });
    if (held.row.state === 'delivered') return;
    await this.deliveries.tell(held, { event: 'delivery-noted', note: 'The operator has given up sending it.' });
    await this.deliveries.passOver(held.tx, held.row);
  }

  private async ifCurrent(tx: Transaction, job: DeliveryJob, work: (held: Held) => Promise<void>): Promise<void> {
    const held = await this.deliveries.hold(tx, job.id);
    if (held?.row.jobId === job.jobId) await work(held);
  }
}

/** So that the operator's dead letter says what MESH's code means, as the sender and the practice are told. */
function inPlainWords(error: unknown): never {
  const code = error instanceof NotSendable ? error.code : undefined;
  const words = meshWords(code ?? '');
  throw words ? new NotSendable(words, code) : error;
}
