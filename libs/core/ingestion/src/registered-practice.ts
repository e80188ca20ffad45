import { Injectable } from '@nestjs/common';
import { type Practice, Practices } from '@gpdocs/directory';
import { errorIssue, OutcomeError } from '@gpdocs/fhir';
import { type Document, DocumentsRepository, DocumentTokens, type StoredSubmission } from '@gpdocs/inbox';
import { type Asker, PatientsService } from '@gpdocs/patients';
import { digest, Settings } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { CheckPolicy } from './checks/checks';
import { Findings } from './checks/findings';
import { checkLetters } from './checks/letters';
import { numbered, PDS_WAIT_MS } from './checks/patient-checks';
import type { Letter } from './letter';
import type { Body } from './standard';
import { canonical } from './storing/identifiers';
import { Repeats } from './storing/repeats';
import { rank } from './storing/replacements';
import { sentToken } from './storing/to-document';
import { bounded, type Origin } from './submission';

const MOST_EARLIER = 200;

/** Finds the practice for a submission that is addressed by its patient. */
@Injectable()
export class RegisteredPractice {
  constructor(
    private readonly policy: CheckPolicy,
    private readonly patients: PatientsService,
    private readonly practices: Practices,
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly tokens: DocumentTokens,
    private readonly repeats: Repeats,
    private readonly settings: Settings,
  ) {}

  /** It reads the submission only to learn its patient. The pipeline reads it again, once there is a practice. */
  async find(submission: Origin & Body, record: StoredSubmission): Promise<Practice> {
    const findings = new Findings(this.policy, submission.standard);
    const { letters, envelope } = await submission.standard.read({ ...submission, practice: { ods: '' } }, findings);
    record.details.envelope = bounded(envelope);
    checkLetters(letters, this.settings.maxBodyBytes, findings);
    // Neither can be judged yet.
    findings.retract('recipient-mismatch', 'nhs-number-unverified');
    findings.throwIfRefused();

    const earlier = await Promise.all(letters.map((letter) => this.sentBefore(record.sender, letter)));
    const repeated = await this.repeatedAt(submission, record, letters, earlier.flat());
    if (repeated) return repeated;
    const asker = { actor: submission.actor, submissionId: record.id };
    const [first, ...others] = await Promise.all(
      letters.map((letter, index) => this.practiceFor(letter, earlier[index] ?? [], asker)),
    );
    if (first && others.every((practice) => practice?.ods === first.ods)) return first;
    throw unroutable();
  }

  /** This sender's documents about the letter's patient, at any practice. */
  private async sentBefore(sender: string, { patientKey, replaces }: Letter): Promise<Document[]> {
    const found = await this.tokens.find(this.database, '', [sentToken(sender, patientKey)], MOST_EARLIER);
    const ids = [...found.map(({ id }) => id), canonical(replaces?.value ?? '')];
    const documents = await this.documents.findAll(this.database, ids);
    return documents.filter((document) => document.sender === sender && document.details.patientKey === patientKey);
  }

  private async repeatedAt(
    submission: Origin & Body,
    record: StoredSubmission,
    letters: Letter[],
    earlier: Document[],
  ) {
    if (earlier.length === 0) return undefined;
    const keys = { body: await digest('sha256', submission.body), request: submission.requestId };
    for (const practice of new Set(earlier.map((document) => document.practice))) {
      if (await this.repeats.isKnown(this.database, { ...record, practice }, keys, letters))
        return this.practices.findOpen(practice);
    }
    return undefined;
  }

  private async practiceFor({ patient, replaces, appends }: Letter, earlier: Document[], asker: Asker) {
    const wanted = replaces ?? appends;
    const target = wanted && earlier.findLast((document) => rank(document, wanted) < Infinity);
    const followed = target && (await this.practices.findOpen(target.practice));
    const stated = numbered(patient);
    return followed ?? (stated && this.patients.practiceOf(stated, asker, PDS_WAIT_MS));
  }
}

/** The words never vary, or a sender could learn from them what the sources hold. */
export function unroutable(): OutcomeError {
  const text =
    "The patient's practice could not be found from this submission. Check the NHS number, the birth date and the " +
    "name, or send it with the practice's code in place of `registered`.";
  return new OutcomeError(422, [
    { ...errorIssue('not-found', 'NO_RECORD_FOUND', text, 'http.url'), cause: 'unroutable' },
  ]);
}
