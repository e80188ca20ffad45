import { Injectable } from '@nestjs/common';
import { context, propagation } from '@opentelemetry/api';
import { type Correlation, currentCorrelation, newId, OperationalError } from '@gpdocs/platform';
import { FOR_UPDATE, type Transaction, Vault } from '@gpdocs/storage';
import type { JobHandler, JobKind, JobOptions } from './job';
import * as jobs from './jobs.repository';
import { JobEntity, type JobRow } from './jobs.repository';

/** What is sealed in a job's row. */
interface Parcel {
  payload: unknown;
  correlation?: Correlation;
  /** The W3C trace context of the work that made the job. */
  trace: Record<string, string>;
}

export type OpenJob = Parcel & { handler: JobHandler<unknown> };

export interface PeriodicTask {
  name: string;
  seconds: number;
  run(signal: AbortSignal): Promise<unknown>;
}

/** Work that must be done, though not now. Register handlers and tasks in a constructor or in `onModuleInit`. */
@Injectable()
export class Outbox {
  readonly periodicTasks: PeriodicTask[] = [];
  private readonly handlers = new Map<string, JobHandler<unknown>>();

  constructor(private readonly vault: Vault) {}

  handle<Payload>({ name }: JobKind<Payload>, handler: JobHandler<Payload>): void {
    this.handlers.set(name, handler);
  }

  /**
   * Runs a task on one replica at a time: first at once, and then `seconds` after each run ends, failed or not.
   * The signal aborts when the replica is stopping.
   */
  every(name: string, seconds: number, run: PeriodicTask['run']): void {
    this.periodicTasks.push({ name, seconds, run });
  }

  /** The job commits with the transaction, or not at all. With `deadBecause`, it waits for an operator. */
  async enqueue<Payload>(
    tx: Transaction,
    kind: JobKind<Payload>,
    payload: Payload,
    {
      id = newId(),
      submissionId,
      endpoint,
      line,
      deadBecause,
      delayMs,
    }: JobOptions & { deadBecause?: string; delayMs?: number } = {},
  ): Promise<void> {
    const parcel: Parcel = { payload, correlation: currentCorrelation(), trace: {} };
    propagation.inject(context.active(), parcel.trace);
    const sealed = this.vault.seal(`job/${id}/${kind.name}`, parcel);
    const place = { submissionId: submissionId ?? null, endpoint: endpoint ?? null, line: line ?? null };
    await jobs.insert(tx, { id, kind: kind.name, payload: sealed, ...place }, deadBecause, delayMs);
  }

  /** Takes a dead letter off the list, as its work has turned out to be done. False if the job is not one. */
  async dropIfDead(tx: Transaction, id: string): Promise<boolean> {
    const job = await tx.manager.findOne(JobEntity, { where: { id, state: 'dead' }, lock: FOR_UPDATE });
    if (job) await jobs.remove(tx, job);
    return job !== null;
  }

  /** A later release may have made the job, and a replica of that may get its next turn, so no fault here is final. */
  async open({ id, kind, payload }: JobRow): Promise<OpenJob> {
    const handler = this.handlers.get(kind);
    if (!handler) throw new OperationalError(`This release has no handler for jobs of the kind ${kind}.`);
    return { ...(await this.vault.open<Parcel>(`job/${id}/${kind}`, payload)), handler };
  }
}
