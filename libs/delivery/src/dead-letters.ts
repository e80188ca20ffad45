import { Injectable } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { type Actor, type AuditAction, AuditTrail } from '@gpdocs/audit';
import { notFound } from '@gpdocs/fhir';
import { isUuid, observe, OperationalError } from '@gpdocs/platform';
import { Database, type Transaction } from '@gpdocs/storage';
import { type JobRow, JobStore } from './job-store';
import { Outbox } from './outbox';

/** A job that has been given up. It shows nothing of the letter. */
export class DeadLetter {
  @ApiProperty() id!: string;
  @ApiProperty({ example: 'forward' }) kind!: string;
  @ApiProperty({ type: String, nullable: true, example: 'practice:Y99901' }) endpoint!: string | null;
  @ApiProperty({ type: String, nullable: true }) submissionId!: string | null;
  @ApiProperty() attempts!: number;
  @ApiProperty({ description: 'Why the last attempt failed.' }) reason!: string;
  @ApiProperty({ format: 'date-time' }) createdAt!: string;
  @ApiProperty({ format: 'date-time' }) failedAt!: string;
}

/** The dead-letter queue. The caller's right to it is already checked. */
@Injectable()
export class DeadLetters {
  constructor(
    private readonly database: Database,
    private readonly jobs: JobStore,
    private readonly outbox: Outbox,
    private readonly audit: AuditTrail,
  ) {
    observe('gpdocs_dead_letters', 'Jobs that wait for an operator.', async (gauge) =>
      gauge.observe(await this.count()),
    );
    observe('gpdocs_outbox_jobs', 'Jobs still to be done, dead letters apart.', async (gauge) =>
      gauge.observe(await this.countWhere(`state <> 'dead'`)),
    );
  }

  /** Oldest first. `after` is the id of the last on the page before. */
  async list({ after, limit }: { after?: string; limit: number }): Promise<DeadLetter[]> {
    const rows = await this.database.rows<JobRow>(
      `SELECT * FROM outbox_job WHERE state = 'dead' AND ($1::uuid IS NULL OR id > $1) ORDER BY id LIMIT $2`,
      [after, limit],
    );
    return rows.map(toDeadLetter);
  }

  count(): Promise<number> {
    return this.countWhere(`state = 'dead'`);
  }

  /** Gives it a full set of attempts again. */
  retry(actor: Actor, id: string): Promise<DeadLetter> {
    return this.act(actor, 'retry-job', id, (tx) => this.jobs.revive(tx, id));
  }

  /** Gives it up for good, which lets any job behind it go. */
  discard(actor: Actor, id: string): Promise<DeadLetter> {
    return this.act(actor, 'discard-job', id, async (tx, job) => {
      // One that does not open must be possible to discard too.
      const opened = await this.outbox.open(job).catch((error: unknown) => {
        if (!(error instanceof OperationalError)) throw error;
      });
      await opened?.handler.discarded?.(tx, opened.payload);
      await this.jobs.remove(tx, job);
    });
  }

  private act(
    actor: Actor,
    action: AuditAction,
    id: string,
    change: (tx: Transaction, job: JobRow) => Promise<void>,
  ): Promise<DeadLetter> {
    return this.database.transaction(async (tx) => {
      const select = `SELECT * FROM outbox_job WHERE id = $1 AND state = 'dead' FOR UPDATE`;
      const [job] = isUuid(id) ? await tx.rows<JobRow>(select, [id]) : [];
      if (!job) throw notFound('There is no dead letter with this id. It may have been retried already.');
      await change(tx, job);
      const letter = toDeadLetter(job);
      const submissionId = job.submission_id ?? undefined;
      await this.audit.append(tx, { action, actor, submissionId, detail: { ...letter } });
      return letter;
    });
  }

  private async countWhere(condition: string): Promise<number> {
    const [row] = await this.database.rows<{ count: string }>(`SELECT count(*) FROM outbox_job WHERE ${condition}`);
    return Number(row?.count);
  }
}

function toDeadLetter(job: JobRow): DeadLetter {
  return {
    id: job.id,
    kind: job.kind,
    endpoint: job.endpoint,
    submissionId: job.submission_id,
    attempts: job.attempts,
    reason: job.last_error ?? '',
    createdAt: job.created_at.toISOString(),
    failedAt: job.state_since.toISOString(),
  };
}
