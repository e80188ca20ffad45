import { Injectable } from '@nestjs/common';
import { AuditTrail } from '@gpdocs/audit';
import { isError, type Issue, OutcomeError } from '@gpdocs/fhir';
import { ByteBudget } from '@gpdocs/http';
import { type Envelope, type StoredContent, type StoredSubmission, SubmissionsRepository } from '@gpdocs/inbox';
import { newId, OperationalError } from '@gpdocs/platform';
import { Database, SealedObjects, type Transaction } from '@gpdocs/storage';
import { Responses } from './responses';
import type { Body, Standard } from './standard';
import { bounded, newRecord, type Origin, type Receipt, submitEvent } from './submission';

/** Puts submissions on record, and keeps whole those that cannot be filed yet. */
@Injectable()
export class SubmissionsService {
  constructor(
    private readonly database: Database,
    private readonly submissions: SubmissionsRepository,
    private readonly objects: SealedObjects,
    private readonly responses: Responses,
    private readonly audit: AuditTrail,
    private readonly budget: ByteBudget,
  ) {}

  /** With it go the channel's own record, and any response that is owed. False if it was settled already. */
  async record(tx: Transaction, record: StoredSubmission, { onRecord }: Origin): Promise<boolean> {
    // One that is stored at once has just claimed its repeat keys, so there is no need to wait and hear that it is new.
    if (record.status === 'stored' && !record.details.held) this.submissions.insert(tx, record);
    else if (!(await this.submissions.save(tx, record))) return false;
    await onRecord?.(tx, record);
    if (record.status !== 'queued') await this.responses.settled(tx, record);
    return true;
  }

  /** Makes it durable as `queued`. Use `onRecord` to note who is to take it further. */
  async hold(origin: Origin & Body, envelope?: Envelope): Promise<Receipt> {
    const { actor, practice, requestId, format, charset } = origin;
    // It is held under the code that it was sent to, and redirected when it is taken up.
    const begun = { ...newRecord(origin), ...(practice?.redirectedFrom && { practice: practice.redirectedFrom }) };
    const original = await this.keep(origin);
    const held = { requestId, format, charset };
    const submission = { ...begun, details: { ...begun.details, envelope: bounded(envelope), original, held } };
    await this.database.transaction(async (tx) => {
      await this.record(tx, submission, origin);
      this.objects.claim(tx, submission.id, [original.objectId]);
      await this.audit.append(tx, { ...submitEvent(actor, submission, 'success'), action: 'hold' });
    });
    return { outcome: 'queued', submission };
  }

  /** Lends a held submission's body, within the budget of bytes in flight. */
  withBody<T>({ sender, details: { original, held } }: StoredSubmission, work: (body: Body) => Promise<T>): Promise<T> {
    if (!original) throw new OperationalError('A queued submission has no body.');
    return this.budget.lease(async (lease) => {
      await lease.take(original.size);
      const body = await this.objects.readAll(original);
      return work({ body, format: held?.format, charset: held?.charset });
    }, sender);
  }

  /** Records a refusal. A fault of ours is no refusal, and is thrown on. */
  async refuse(origin: Origin & Partial<Body>, error: unknown, begun: StoredSubmission): Promise<Receipt> {
    if (!(error instanceof OutcomeError) || error.status >= 500) throw error;
    const issues = error.issues.map((issue) => withOwnCode(issue, origin.standard, error.status));
    const body = origin.channel.keepsRefusals ? origin.body : undefined;
    const original = begun.details.original ?? (body && (await this.keep({ body })));
    const submission: StoredSubmission = {
      ...begun,
      status: 'refused',
      details: { ...begun.details, issues, original },
    };
    await this.database.transaction(async (tx) => {
      if (!(await this.record(tx, submission, origin))) return;
      if (original) this.objects.claim(tx, submission.id, [original.objectId]);
      const reasons = issues.filter(isError).map(({ text }) => text);
      await this.audit.append(tx, submitEvent(origin.actor, submission, 'refused', { reasons }));
    });
    return { outcome: 'refused', submission, refusal: new OutcomeError(error.status, issues, error.headers) };
  }

  /** Writes the bytes, for a transaction to claim. */
  private async keep({ body, format }: Body): Promise<StoredContent> {
    const contentType = format ? `application/fhir+${format}` : 'application/octet-stream';
    return { ...(await this.objects.write(newId(), body)), contentType };
  }
}

/** An error that was thrown knows nothing of the standard's codes. */
function withOwnCode(issue: Issue, standard: Standard, status: number): Issue {
  const own = isError(issue) ? standard.codeFor?.(issue.cause, status) : undefined;
  if (!own || issue.coding?.some(({ system }) => system === own.system)) return issue;
  return { ...issue, coding: [own, ...(issue.coding ?? [])] };
}
