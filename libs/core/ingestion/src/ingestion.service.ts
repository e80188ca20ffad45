import { Injectable } from '@nestjs/common';
import { MalwareScanner } from '@gpdocs/attachments';
import type { Actor } from '@gpdocs/audit';
import { Classifier } from '@gpdocs/classification';
import { isRegisteredCode, type Practice, Practices, Senders, unknownPractice } from '@gpdocs/directory';
import { forbidden, OutcomeError } from '@gpdocs/fhir';
import { ByteBudget, type Lease } from '@gpdocs/http';
import type { StoredSubmission } from '@gpdocs/inbox';
import { inSpan, newId, Settings } from '@gpdocs/platform';
import { attachmentsOf } from './checks/attachments';
import { CheckPolicy } from './checks/checks';
import { FileChecks } from './checks/file-checks';
import { Findings } from './checks/findings';
import { checkLetters } from './checks/letters';
import { OnwardChecks } from './checks/onward-checks';
import { PatientChecks } from './checks/patient-checks';
import { IngestionMetrics } from './ingestion.metrics';
import type { ClassifiedLetter, Letter } from './letter';
import { RegisteredPractice } from './registered-practice';
import type { Body } from './standard';
import { StoreService } from './storing/store.service';
import { bounded, newRecord, type Origin, type Receipt, type Submission } from './submission';
import { SubmissionsService } from './submissions.service';

/** What a channel gives to take up a submission that it held. The rest is on record. */
type Resumed = Omit<Submission, 'actor' | 'requestId'>;

const STOPPED =
  'The operator of this service has stopped this sender, so the letter has not been delivered. Contact the operator.';

/** The one way in. A submission ends stored or refused, on record either way; only a fault of ours throws. */
@Injectable()
export class IngestionService {
  constructor(
    private readonly policy: CheckPolicy,
    private readonly registered: RegisteredPractice,
    private readonly patients: PatientChecks,
    private readonly files: FileChecks,
    private readonly onward: OnwardChecks,
    private readonly classifier: Classifier,
    private readonly scanner: MalwareScanner,
    private readonly storage: StoreService,
    private readonly records: SubmissionsService,
    private readonly practices: Practices,
    private readonly senders: Senders,
    private readonly budget: ByteBudget,
    private readonly metrics: IngestionMetrics,
    private readonly settings: Settings,
  ) {}

  /** The pipeline. What the later checks find refuses a letter only as it is stored, so a repeat keeps its answer. */
  private async ingest(submission: Submission, record: StoredSubmission, isAdmitted: boolean): Promise<Receipt> {
    const { standard, practice, actor } = submission;
    const findings = new Findings(this.policy, standard);

    const reading = await standard.read(submission, findings);
    record.details.envelope = bounded(reading.envelope);
    // Only now, as a sender that is not on the line can be told only with what the envelope holds.
    if (!isAdmitted) await this.admit(actor);
    checkLetters(reading.letters, this.settings.maxBodyBytes, findings);
    findings.throwIfRefused('nhs-number-unverified');
    checkRedirection(practice, findings);
    await this.patients.check(reading.letters, practice, { actor, submissionId: record.id }, findings);
    const letters = await inSpan('classify', () => reading.letters.map((letter) => this.classify(letter, practice)));
    await this.scanner.scan(attachmentsOf(letters), reading.files);
    await this.files.check(letters, findings);
    await this.onward.check(letters, practice, reading.envelope, findings);
    return inSpan('store', () => this.storage.store({ submission, record, reading, letters, findings }));
  }

  submit(submission: Submission, record = newRecord(submission)): Promise<Receipt> {
    return this.settle(submission, record, false);
  }

  /** Throws a 403 if an operator has stopped the sender. `submit` and `receive` ask for themselves. */
  async admit({ client }: Actor): Promise<void> {
    if (await this.senders.isStopped(client)) throw forbidden(STOPPED);
  }

  /**
   * For a sender that is on the line. The body is read only for an open practice or for `registered`, and within the budget of bytes.
   * `take` stands in for `submit`. It and `readBody` may refuse by throwing.
   */
  async receive(
    ods: string,
    given: Omit<Origin, 'practice'>,
    readBody: (lease: Lease) => Promise<Body>,
    take = (submission: Submission, record: StoredSubmission): Promise<Receipt> =>
      this.settle(submission, record, true),
  ): Promise<Receipt> {
    const [open, isStopped] = await Promise.all([
      this.practices.findOpen(ods),
      this.senders.isStopped(given.actor.client),
    ]);
    if (isStopped) return this.refuse({ ...given, practice: open }, forbidden(STOPPED));
    if (!open && !isRegisteredCode(ods)) return this.refuse(given, unknownPractice(await this.practices.find(ods)));
    const record = newRecord({ ...given, practice: open });
    const work = async (lease: Lease): Promise<Receipt> => {
      const arrived = { ...given, ...(await readBody(lease)) };
      const practice = open ?? (await this.registered.find(arrived, record));
      return take({ ...arrived, practice }, { ...record, practice: practice.ods });
    };
    return this.budget.lease(work, given.actor.client).catch((error: unknown) => this.refuse(given, error, record));
  }

  /** Takes a submission that was held the rest of the way. */
  resume(held: StoredSubmission, submission: Resumed): Promise<Receipt> {
    const details = { ...held.details, workflowId: submission.workflowId ?? held.details.workflowId };
    return this.submit({ ...submission, ...senderOf(held) }, { ...held, practice: submission.practice.ods, details });
  }

  /** Puts on record a refusal that came before the pipeline. Any other error is thrown on. */
  refuse(origin: Origin & Partial<Body>, error: unknown, record = newRecord(origin)): Promise<Receipt> {
    return this.metrics.measure(origin.channel, () => this.records.refuse(origin, error, record));
  }

  refuseHeld(held: StoredSubmission, way: Pick<Origin, 'channel' | 'standard'>, error: OutcomeError): Promise<Receipt> {
    return this.refuse({ ...way, ...senderOf(held) }, error, held);
  }

  private settle(submission: Submission, record: StoredSubmission, isAdmitted: boolean): Promise<Receipt> {
    return this.metrics.measure(submission.channel, () =>
      this.ingest(submission, record, isAdmitted).catch((error: unknown) =>
        this.records.refuse(submission, error, record),
      ),
    );
  }

  private classify(letter: Letter, { routes }: Practice): ClassifiedLetter {
    return { ...letter, ...this.classifier.classify(letter, routes), id: newId() };
  }
}

function checkRedirection({ ods, redirectedFrom }: Practice, findings: Findings): void {
  const fault = `The practice ${redirectedFrom} has closed, and its letters go to its successor, ${ods}.`;
  if (redirectedFrom) findings.check('redirected', fault, 'http.url');
}

function senderOf({ sender, details }: StoredSubmission): Pick<Origin, 'actor' | 'requestId'> {
  return { actor: { client: sender }, requestId: details.held?.requestId };
}
