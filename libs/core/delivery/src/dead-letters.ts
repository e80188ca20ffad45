import { Injectable } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { MoreThan, Not } from 'typeorm';
import { type Actor, type AuditAction, AuditTrail } from '@gpdocs/audit';
import { notFound } from '@gpdocs/fhir';
import { isUuid, observe, OperationalError } from '@gpdocs/platform';
import { Database, FOR_UPDATE, type Transaction } from '@gpdocs/storage';
import * as jobs from './jobs.repository';
import { JobEntity, type JobRow } from './jobs.repository';
import { type OpenJob, Outbox } from './outbox';

const DEAD = { state: 'dead' } as const;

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
    private readonly outbox: Outbox,
    private readonly audit: AuditTrail,
  ) {
    observe('gpdocs_dead_letters', 'Jobs that wait for an operator.', async (gauge) =>
      gauge.observe(await this.count()),
    );
    observe('gpdocs_outbox_jobs', 'Jobs still to be done, dead letters apart.', async (gauge) =>
      gauge.observe(await database.use(({ manager }) => manager.countBy(JobEntity, { state: Not('dead') }))),
    );
  }

  /** Oldest first. `after` is the id of the last on the page before. */
  async list({ after, limit }: { after?: string; limit: number }): Promise<DeadLetter[]> {
    const where = { ...DEAD, ...(after && { id: MoreThan(after) }) };
    const page = { where, order: { id: 'ASC' }, take: limit } as const;
    return (await this.database.use(({ manager }) => manager.find(JobEntity, page))).map(toDeadLetter);
  }

  count(): Promise<number> {
    return this.database.use(({ manager }) => manager.countBy(JobEntity, DEAD));
  }

  /** Gives it a full set of attempts again. */
  retry(actor: Actor, id: string): Promise<DeadLetter> {
    return this.act(actor, 'retry-job', id, async (tx, job) => {
      const opened = await this.tryToOpen(job);
      await opened?.handler.retried?.(tx, opened.payload);
      await jobs.revive(tx, id);
    });
  }

  /** Gives it up for good, which lets any job behind it go. */
  discard(actor: Actor, id: string): Promise<DeadLetter> {
    return this.act(actor, 'discard-job', id, async (tx, job) => {
      const opened = await this.tryToOpen(job);
      await opened?.handler.discarded?.(tx, opened.payload);
      await jobs.remove(tx, job);
    });
  }

  /** One that does not open must be possible to retry or discard too. */
  private tryToOpen(job: JobRow): Promise<OpenJob | void> {
    return this.outbox.open(job).catch((error: unknown) => {
      if (!(error instanceof OperationalError)) throw error;
    });
  }

  private act(
    actor: Actor,
    action: AuditAction,
    id: string,
    change: (tx: Transaction, job: JobRow) => Promise<void>,
  ): Promise<DeadLetter> {
    return this.database.transaction(async (tx) => {
      const job = isUuid(id) && (await tx.manager.findOne(JobEntity, { where: { ...DEAD, id }, lock: FOR_UPDATE }));
      if (!job) throw notFound('There is no dead letter with this id. It may have been retried already.');
      await change(tx, job);
      const letter = toDeadLetter(job);
      const submissionId = job.submissionId ?? undefined;
      await this.audit.append(tx, { action, actor, submissionId, detail: { ...letter } });
      return letter;
    });
  }
}

function toDeadLetter(job: JobRow): DeadLetter {
  return {
    id: job.id,
    kind: job.kind,
    endpoint: job.endpoint,
    submissionId: job.submissionId,
    attempts: job.attempts,
    reason: job.lastError ?? '',
    createdAt: job.createdAt.toISOString(),
    failedAt: job.stateSince.toISOString(),
  };
}
