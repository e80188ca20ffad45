import { Injectable } from '@nestjs/common';
import { type Actor, type AuditPurge, AuditPurger } from '@gpdocs/audit';
import { Settings } from '@gpdocs/platform';
import { PurgedObjects } from './purged-objects';
import { type SubmissionPurge, SubmissionPurger } from './submission-purger';
import { Sweep, type SweepResult } from './sweep';
import { UploadPurger } from './upload-purger';

const DAY_MS = 86_400_000;

export interface PurgeReport {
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
    private readonly settings: Settings,
  ) {}

  async purge(actor: Actor, stop?: AbortSignal): Promise<PurgeReport> {
    const { env } = this.settings;
    const auditDays = env.GPDOCS_RETAIN_AUDIT_DAYS;
    return {
      stored: await this.submissions.purge(actor, 'stored', cutoff(env.GPDOCS_RETAIN_DOCUMENT_DAYS), stop),
      refused: (await this.submissions.purge(actor, 'refused', cutoff(env.GPDOCS_RETAIN_REFUSED_DAYS), stop))
        .submissions,
      uploads: await this.uploads.purge(actor, cutoff(env.GPDOCS_RETAIN_UPLOAD_DAYS), stop),
      audit: auditDays === 0 ? { records: 0, faults: [] } : await this.audit.purge(actor, auditDays, stop),
      objects: await this.objects.remove(stop),
      sweep: await this.sweep.run(actor, stop),
    };
  }
}

/** A period of 0 is for ever. */
function cutoff(days: number): Date {
  return new Date(days === 0 ? 0 : Date.now() - days * DAY_MS);
}
