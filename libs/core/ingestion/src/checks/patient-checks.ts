import { Injectable } from '@nestjs/common';
import { SCHEDULER } from '@gpdocs/audit';
import { type Completion, EndpointDown, JobKind, Outbox } from '@gpdocs/delivery';
import { type Practice, Practices } from '@gpdocs/directory';
import { unavailable } from '@gpdocs/fhir';
import { DocumentsRepository, type Flag, Lifecycle, type Patient } from '@gpdocs/inbox';
import {
  type Asker,
  type Assessment,
  isValidNhsNumber,
  PATIENT_FAULTS,
  type PatientCheck,
  PatientsService,
  PdsService,
} from '@gpdocs/patients';
import { inSpan } from '@gpdocs/platform';
import { Database, type Transaction } from '@gpdocs/storage';
import { isWithdrawal, type Letter } from '../letter';
import { nhsNumberToken } from '../storing/to-document';
import { CheckPolicy } from './checks';
import { Findings } from './findings';

/** How long a sender on the line is kept waiting for PDS. */
export const PDS_WAIT_MS = 2000;
const JOB_WAIT_MS = 10_000;
const FORGET_EVERY_SECONDS = 300;

const CHECK_PATIENT = new JobKind<{ documentId: string }>('check-patient');

/** The patient, if there is a number worth asking about. Any other has a flag of its own already. */
export function numbered(patient: Patient | null): (Patient & { nhsNumber: string }) | undefined {
  const nhsNumber = patient?.nhsNumber;
  return nhsNumber && isValidNhsNumber(nhsNumber) ? { ...patient, nhsNumber } : undefined;
}

/** Holds each letter's patient against PDS and the practice's list, and finishes in a job what PDS left unanswered. */
@Injectable()
export class PatientChecks {
  private readonly names: PatientCheck[];

  constructor(
    private readonly patients: PatientsService,
    private readonly practices: Practices,
    private readonly database: Database,
    private readonly documents: DocumentsRepository,
    private readonly lifecycle: Lifecycle,
    policy: CheckPolicy,
    pds: PdsService,
    outbox: Outbox,
  ) {
    this.names = (Object.keys(PATIENT_FAULTS) as PatientCheck[]).filter((name) => policy.action(name, []) !== 'off');
    outbox.handle(CHECK_PATIENT, { run: ({ documentId }) => this.checkLater(documentId) });
    if (!pds.isConfigured) return;
    outbox.every('forget-pds-answers', FORGET_EVERY_SECONDS, () => pds.forgetExpired());
    lifecycle.listen(async (tx, { id, submissionId, details }, { event }) => {
      if (event !== 'received' || !details.flags.some(({ code }) => code === 'patient-unchecked')) return;
      await outbox.enqueue(tx, CHECK_PATIENT, { documentId: id }, { submissionId, endpoint: 'pds' });
    });
  }

  /** Gives each letter its `match`, or its flags. */
  async check(letters: Letter[], practice: Practice, asker: Asker, findings: Findings): Promise<void> {
    if (!this.patients.hasSource(practice) || this.names.every((name) => name === 'patient-unchecked')) return;
    const assess = async (letter: Letter): Promise<Assessment | undefined> => {
      // Nothing may stand in the way of taking a letter back.
      const patient = isWithdrawal(letter) ? undefined : numbered(letter.patient);
      return patient && this.patients.assess(patient, practice, asker, PDS_WAIT_MS);
    };
    const assessments = await inSpan('match patient', () => Promise.all(letters.map(assess)));
    for (const [index, letter] of letters.entries()) {
      const { match, failed = [] } = assessments[index] ?? {};
      const about = findings.about(letter.path);
      letter.match = match;
      if (match) about.retract('nhs-number-unverified');
      for (const name of failed) about.check(name, PATIENT_FAULTS[name], letter.path);
      // The sender is not at fault, and must try again.
      if (failed.includes('patient-unchecked') && about.isRefusedFor('patient-unchecked', 'nhs-number-unverified')) {
        throw unavailable('PDS is not answering, so the patient cannot be checked. Try again shortly.');
      }
    }
  }

  private async checkLater(documentId: string): Promise<Completion | void> {
    const document = await this.documents.find(this.database, documentId);
    const patient = document && numbered(document.details.patient);
    if (!patient) return;
    const practice = await this.practices.get(document.practice);
    const asker = { actor: SCHEDULER, submissionId: document.submissionId, documentId };
    const assessment = await this.patients.assess(patient, practice, asker, JOB_WAIT_MS);
    if (assessment.failed.includes('patient-unchecked'))
      throw new EndpointDown('PDS is not answering. The log says why.');
    return (tx) => this.putInPlace(tx, documentId, assessment);
  }

  /** The letter has been delivered, so whatever is found now can only flag it. */
  private async putInPlace(tx: Transaction, documentId: string, { match, failed }: Assessment): Promise<void> {
    const [document] = await this.documents.lock(tx, [documentId]);
    if (!document) return;
    const before = document.details.flags;
    const isOutdated = ({ code, message }: Flag): boolean =>
      code === 'patient-unchecked' ||
      message === PATIENT_FAULTS[code as PatientCheck] ||
      (code === 'nhs-number-unverified' && match !== undefined);
    const kept = before.filter((flag) => !isOutdated(flag));
    const found = failed.filter((name) => this.names.includes(name) && !kept.some(({ code }) => code === name));
    const flags = [...kept, ...found.map((code) => ({ code, message: PATIENT_FAULTS[code] }))];
    const isNews = found.some((name) => !before.some(({ code }) => code === name));

    if (match) this.documents.addTokens(tx, document, [nhsNumberToken(match.nhsNumber)]);
    const details = { ...document.details, flags, match };
    await this.lifecycle.change(tx, { ...document, details }, { event: isNews ? 'flagged' : 'patient-checked' });
  }
}
