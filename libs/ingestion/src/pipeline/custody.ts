import { Injectable } from '@nestjs/common';
import { AuditTrail } from '@gpdocs/audit';
import { ByteBudget } from '@gpdocs/http';
import type { Envelope, StoredContent, StoredSubmission } from '@gpdocs/inbox';
import { newId, OperationalError } from '@gpdocs/platform';
import { Database, SealedObjects } from '@gpdocs/storage';
import { submitEvent } from '../storing/submit-event';
import { begin, type Body, bounded, type Origin, type Receipt } from './arrival';
import { Ledger } from './ledger';

/** Keeps a submission whole, as it came, until it can be filed. */
@Injectable()
export class Custody {
  constructor(
    private readonly database: Database,
    private readonly objects: SealedObjects,
    private readonly ledger: Ledger,
    private readonly audit: AuditTrail,
    private readonly budget: ByteBudget,
  ) {}

  /** Makes it durable as `queued`. Use `onRecord` to note who is to take it further. */
  async hold(arrival: Origin & Body, envelope?: Envelope): Promise<Receipt> {
    const { actor, requestId, format, charset } = arrival;
    const begun = begin(arrival);
    const original = await this.keep(arrival);
    const held = { requestId, format, charset };
    const submission = { ...begun, details: { ...begun.details, envelope: bounded(envelope), original, held } };
    await this.database.transaction(async (tx) => {
      await this.ledger.record(tx, submission, arrival);
      this.objects.claim(tx, submission.id, [original.objectId]);
      await this.audit.append(tx, { ...submitEvent(actor, submission, 'success'), action: 'hold' });
    });
    return { outcome: 'queued', submission };
  }

  /** Writes the bytes, for a transaction to claim. */
  async keep({ body, format }: Body): Promise<StoredContent> {
    const objectId = newId();
    await this.objects.write(objectId, body);
    const contentType = format ? `application/fhir+${format}` : 'application/octet-stream';
    return { objectId, contentType, size: body.length };
  }

  /** Lends a held submission's body, within the budget of bytes in flight. */
  withBody<T>({ details: { original, held } }: StoredSubmission, work: (body: Body) => Promise<T>): Promise<T> {
    if (!original) throw new OperationalError('A queued submission has no body.');
    return this.budget.lease(async (lease) => {
      await lease.take(original.size);
      const body = await this.objects.readAll(original.objectId, original.size);
      return work({ body, format: held?.format, charset: held?.charset });
    });
  }
}
