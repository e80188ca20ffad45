import { Injectable } from '@nestjs/common';
import { AuditTrail } from '@gpdocs/audit';
import { isError, OutcomeError } from '@gpdocs/fhir';
import { type Envelope, type StoredSubmission, SubmissionStore } from '@gpdocs/inbox';
import { inSpan, newId } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { withItk3Code } from '../itk3/response-codes';
import { Scanner } from '../scanning/scanner';
import { Storer } from '../storing/storer';
import { submitEvent } from '../storing/submit-event';
import type { Arrival, Origin, Receipt } from './arrival';
import { Examiner } from './examiner';
import { PipelineMetrics } from './pipeline-metrics';

/** The one way in. A submission ends stored or refused, on record either way; only a fault of ours throws. */
@Injectable()
export class Pipeline {
  constructor(
    private readonly examiner: Examiner,
    private readonly scanner: Scanner,
    private readonly storer: Storer,
    private readonly database: Database,
    private readonly submissions: SubmissionStore,
    private readonly audit: AuditTrail,
    private readonly metrics: PipelineMetrics,
  ) {}

  submit(arrival: Arrival): Promise<Receipt> {
    return this.metrics.measure(arrival.channel, () => this.file(arrival));
  }

  /** Puts on record a refusal that came before the body was read. Any other error is thrown on. */
  refuse(origin: Origin, error: unknown): Promise<Receipt> {
    return this.metrics.measure(origin.channel, () => this.recordRefusal(origin, error, begin(origin)));
  }

  private async file(arrival: Arrival): Promise<Receipt> {
    const submission = begin(arrival);
    try {
      const examination = await this.examiner.examine(arrival);
      submission.details.envelope = bounded(examination.envelope);
      examination.findings.throwIfRefused();
      const attachments = examination.drafts.flatMap((draft) => draft.attachments);
      await this.scanner.scan(attachments, { parsed: examination.parsed, itk3: arrival.reader.itk3 });
      return await inSpan('store', () => this.storer.store(submission, arrival, examination));
    } catch (error) {
      return this.recordRefusal(arrival, error, submission);
    }
  }

  private async recordRefusal(origin: Origin, error: unknown, begun: StoredSubmission): Promise<Receipt> {
    if (!(error instanceof OutcomeError) || error.status >= 500) throw error;
    const issues = error.issues.map((issue) =>
      origin.reader.itk3 && isError(issue) ? withItk3Code(issue, error.status) : issue,
    );
    const submission: StoredSubmission = { ...begun, status: 'refused', details: { ...begun.details, issues } };
    await this.database.transaction(async (tx) => {
      if (!(await this.submissions.save(tx, submission))) return;
      const reasons = issues.filter(isError).map(({ text }) => text);
      await this.audit.append(tx, submitEvent(origin.actor, submission, 'refused', { reasons }));
    });
    return { outcome: 'refused', submission, refusal: new OutcomeError(error.status, issues, error.headers) };
  }
}

function begin({ actor, practice, channel, workflowId }: Origin): StoredSubmission {
  return {
    id: newId(),
    receivedAt: new Date(),
    sender: actor.client,
    practice: practice?.ods ?? null,
    channel,
    status: 'queued',
    documentIds: [],
    details: { issues: [], workflowId },
  };
}

/** A refused message's id is kept too, and may be of any length. */
function bounded(envelope: Envelope | undefined): Envelope | undefined {
  return envelope && { ...envelope, messageId: envelope.messageId?.slice(0, 255) };
}
