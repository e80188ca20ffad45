import { Injectable } from '@nestjs/common';
import { AuditTrail } from '@gpdocs/audit';
import { conflict, type Issue, OutcomeError } from '@gpdocs/fhir';
import { type StoredSubmission, SubmissionsRepository } from '@gpdocs/inbox';
import { digest, OperationalError } from '@gpdocs/platform';
import { Database, SealedObjects, type Transaction, type WrittenSubmission } from '@gpdocs/storage';
import { attachmentsOf } from '../checks/attachments';
import type { Cause } from '../checks/checks';
import { Findings } from '../checks/findings';
import type { ClassifiedLetter } from '../letter';
import type { Reading } from '../standard';
import { type Receipt, type Submission, submitEvent } from '../submission';
import { SubmissionsService } from '../submissions.service';
import { DocumentsService } from './documents.service';
import { type Filing, takeTurn } from './filing';
import { type Claim, Repeats } from './repeats';

/** A submission that has passed every step before storing. */
interface Passed {
  submission: Submission;
  record: StoredSubmission;
  reading: Reading;
  letters: ClassifiedLetter[];
  findings: Findings;
}

/** Ends the transaction of a repeat, which must leave nothing behind. */
class Repeated extends Error {
  constructor(
    readonly first: StoredSubmission,
    readonly knownAs: 'message' | 'document',
    readonly warnings: Issue[],
  ) {
    super();
  }
}

/** Success means stored: the objects are made durable first, and then one transaction records everything. */
@Injectable()
export class StoreService {
  constructor(
    private readonly database: Database,
    private readonly objects: SealedObjects,
    private readonly submissions: SubmissionsRepository,
    private readonly records: SubmissionsService,
    private readonly repeats: Repeats,
    private readonly documents: DocumentsService,
    private readonly audit: AuditTrail,
  ) {}

  async store(passed: Passed): Promise<Receipt> {
    const { submission, record, letters } = passed;
    const { body, requestId } = submission;
    const claims = this.repeats.claims(record, { body: await digest('sha256', body), request: requestId }, letters);
    const written = await this.objects.writeSubmission(body, attachmentsOf(letters));

    try {
      const stored = await this.database.transaction((tx) => this.commit(tx, passed, written, claims));
      return { outcome: 'stored', submission: stored };
    } catch (error) {
      // After any other fault the commit may yet have happened, so only the sweep may judge the objects.
      const rolledBack = error instanceof Repeated || (error instanceof OutcomeError && error.status < 500);
      if (rolledBack) await this.objects.discard(written.objectIds);
      if (!(error instanceof Repeated)) throw error;
      return this.answerRepeat(passed, error);
    }
  }

  private async commit(tx: Transaction, passed: Passed, written: WrittenSubmission, claims: Claim[]) {
    const { submission, record, reading, letters } = passed;
    const { actor, practice } = submission;
    const filing: Filing = { tx, actor, practice, record, written, findings: passed.findings.copy(), events: [] };
    // All that one plain letter needs to know is asked in one round trip, and all that it writes goes with the commit.
    takeTurn(filing, letters);
    const [{ first, repeated }, firstRelated] = await Promise.all([
      this.repeats.judge(tx, record.id, claims, letters),
      letters[0] && this.documents.findRelated(filing, letters[0]),
      this.audit.reserve(tx),
    ]);
    if (first) {
      const earlier = await this.submissions.find(tx, first.submissionId);
      if (!earlier) throw new OperationalError('A repeat key has outlived its submission.');
      // Our own first attempt, whose commit succeeded though its answer was lost.
      if (earlier.id === record.id) return earlier;
      const isWhole = earlier.documentIds.join() === letters.map(({ id }) => repeated.get(id)).join();
      if (first.knownAs === 'message' || isWhole) {
        const warnings = await this.documents.warnOfRepeats(filing, letters, earlier.documentIds, repeated);
        throw new Repeated(earlier, first.knownAs, warnings);
      }
    }
    const repeats = letters.filter(({ id }) => repeated.has(id));
    const warnings = await this.documents.warnOfRepeats(filing, repeats, [...repeated.values()], repeated);

    const plannedIds = letters.map(({ id }) => repeated.get(id) ?? id);
    const planned = reading.locate?.(record.id, plannedIds);
    const documentIds: string[] = [];
    for (const letter of letters) {
      // A later letter may be related to an earlier one of the same submission.
      const related = (letter === letters[0] && firstRelated) || (await this.documents.findRelated(filing, letter));
      const id = repeated.get(letter.id) ?? (await this.documents.file(filing, letter, related, planned));
      if (letter.revises && id !== letter.id) this.repeats.repoint(tx, record.id, letter.id, id);
      documentIds.push(id);
    }
    const locations = documentIds.join() === plannedIds.join() ? planned : reading.locate?.(record.id, documentIds);
    const original = { ...written.original, contentType: reading.contentType };
    const details = { ...record.details, issues: [...warnings, ...filing.findings.issues], original, locations };
    const stored: StoredSubmission = { ...record, status: 'stored', documentIds, details };

    this.objects.claim(tx, record.id, written.objectIds);
    if (record.details.original) this.objects.markSpare(tx, record.details.original.objectId);
    if (!letters.some(({ id }) => documentIds.includes(id)))
      filing.events.unshift(submitEvent(actor, stored, 'success'));
    if (!(await this.records.record(tx, stored, submission)))
      throw conflict('This submission has already been settled.');
    await this.audit.append(tx, ...filing.events);
    return stored;
  }

  private async answerRepeat({ submission, record }: Passed, { first, knownAs, warnings }: Repeated): Promise<Receipt> {
    await this.audit.record(submitEvent(submission.actor, first, 'repeat'));
    if (submission.channel.refusesRepeats) {
      const fault = `This ${knownAs} has been received before, and has not been filed again.`;
      const text = [fault, ...new Set(warnings.map((warning) => warning.text))].join(' ');
      const cause: Cause = `repeated-${knownAs}`;
      throw new OutcomeError(409, [{ severity: 'error', code: 'duplicate', text, expression: 'Bundle', cause }]);
    }
    const { envelope, workflowId, replyTo, held } = record.details;
    const issues = [...warnings, ...first.details.issues];
    if (held) {
      // Its sender has been given its id, so it must be settled too.
      const repeatOf = { id: first.id, receivedAt: first.receivedAt.toISOString() };
      const details = { ...record.details, issues, repeatOf };
      const settled: StoredSubmission = { ...record, status: 'stored', documentIds: first.documentIds, details };
      await this.database.transaction((tx) => this.records.record(tx, settled, submission));
    }
    // The first answer, but addressed to this message: it may have an id of its own, or have come by another route.
    const details = { ...first.details, issues, envelope, workflowId, replyTo };
    return { outcome: 'repeat', submission: { ...first, details }, warnings };
  }
}
