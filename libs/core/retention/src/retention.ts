import { Injectable } from '@nestjs/common';
import { type Actor, type AuditPurge, AuditPurger } from '@gpdocs/audit';
import { Settings } from '@gpdocs/platform';
import { Database } from '@gpdocs/storage';
import { PurgedObjects } from './purged-objects';
import { type SubmissionPurge, SubmissionPurger } from './submission-purger';
import { Sweep, type SweepResult } from './sweep';
import { UploadPurger } from './upload-purger';

const DAY_MS = 86_400_000;

/** Rows that no submission takes with it. None holds anything of a patient. */
const LEFTOVERS = `
  WITH names AS (DELETE FROM person WHERE signed_in_at < $1),
    filings AS (DELETE FROM mesh_filing WHERE begun_at < $2)
  DELETE FROM mesh_message WHERE submission_id IS NULL AND reason IS NULL AND received_at < $2`;

interface PurgeReport {
  stored: SubmissionPurge;
  refused: number;
  uploads: number;
  audit: AuditPurge;
  objects: number;
  sweep: SweepResult;
}

/** Removes all that is past its period. Any number of runs may overlap, and any may be cut short. */
@Injectable()
export class Retention {
  constructor(
    private readonly submissions: SubmissionPurger,
    private readonly uploads: UploadPurger,
    private readonly audit: AuditPurger,
    private readonly objects: PurgedObjects,
    private readonly sweep: Sweep,
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  async purge(actor: Actor, stop?: AbortSignal): Promise<PurgeReport> {
    await this.objects.expectOwnStore();
    const { env } = this.settings;
    const auditDays = env.GPDOCS_RETAIN_AUDIT_DAYS;
    const [documents, refusals] = [cutoff(env.GPDOCS_RETAIN_DOCUMENT_DAYS), cutoff(env.GPDOCS_RETAIN_REFUSED_DAYS)];
    const report = {
      stored: await this.submissions.purge(actor, 'stored', documents, stop),
      refused: (await this.submissions.purge(actor, 'refused', refusals, stop)).submissions,
      uploads: await this.uploads.purge(actor, cutoff(env.GPDOCS_RETAIN_UPLOAD_DAYS), stop),
      audit: auditDays === 0 ? { records: 0, faults: [] } : await this.audit.purge(actor, auditDays, stop),
      objects: await this.objects.remove(stop),
      sweep: await this.sweep.run(actor, stop),
    };
    await this.database.rows(LEFTOVERS, [documents, refusals]);
    if (!stop?.aborted && report.audit.faults.length === 0) {
      await this.database.rows('UPDATE last_purge SET finished_at = now()');
    }
    return report;
  }

  /** When a run last went to its end with no fault, or else when the schema was made. */
  async lastFinished(): Promise<Date | undefined> {
    return (await this.database.rows<{ finished_at: Date }>('SELECT * FROM last_purge'))[0]?.finished_at;
  }
}

/** A period of 0 is for ever. */
function cutoff(days: number): Date {
  return new Date(days === 0 ? 0 : Date.now() - days * DAY_MS);
}
