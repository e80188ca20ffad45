import { Injectable } from '@nestjs/common';
import { context, propagation, ROOT_CONTEXT } from '@opentelemetry/api';
import { BrokenCircuitError } from 'cockatiel';
import { inSpan, log, Settings, withCorrelation } from '@gpdocs/platform';
import { Database, FOR_UPDATE } from '@gpdocs/storage';
import { Backoff } from './backoff';
import { type Completion, EndpointDown, reasonOf, Undeliverable } from './job';
import * as jobs from './jobs.repository';
import { type JobRow, laneOf, type Turn } from './jobs.repository';
import { Lanes } from './lanes';
import { type OpenJob, Outbox } from './outbox';

const CUT_SHORT = 'Its worker stopped during its last attempt.';

/** How long until the job's next turn, if it has one. */
type NextTurn = number | undefined;

/** Gives a job one turn, after which it is done, postponed or a dead letter. */
@Injectable()
export class JobRunner {
  private readonly backoff: Backoff;

  constructor(
    private readonly database: Database,
    private readonly outbox: Outbox,
    private readonly lanes: Lanes,
    settings: Settings,
  ) {
    this.backoff = new Backoff(settings);
  }

  /** Throws only if the result could not be recorded. */
  async run(turn: Turn, signal: AbortSignal): Promise<NextTurn> {
    const job = await jobs.find(this.database, turn);
    if (!job) return undefined;
    const spent = job.attempts >= this.backoff.attempts;
    let opened: OpenJob | undefined;
    try {
      opened = await this.outbox.open(job);
      this.lanes.named(laneOf(job)).leadTo(await opened.handler.calls?.(opened.payload));
    } catch (error) {
      if (spent) return this.bury(job, CUT_SHORT, opened);
      await jobs.countAttempt(this.database, job);
      return this.fail(job, error, opened);
    }
    if (spent) return this.bury(job, CUT_SHORT, opened);
    return context.with(propagation.extract(ROOT_CONTEXT, opened.trace), () =>
      withCorrelation(opened.correlation ?? { correlationId: job.id }, () => this.attempt(job, opened, signal)),
    );
  }

  private async attempt(job: JobRow, opened: OpenJob, signal: AbortSignal): Promise<NextTurn> {
    const lane = this.lanes.named(laneOf(job));
    if (this.lanes.isFull(lane)) return this.postpone(job, 0);
    try {
      const completion = await this.lanes.run(lane, async () => {
        await jobs.countAttempt(this.database, job);
        const run = (): Promise<Completion | void> => opened.handler.run(opened.payload, { jobId: job.id, signal });
        return inSpan(`job ${job.kind}`, run, { 'gpdocs.job.id': job.id, 'gpdocs.job.attempt': job.attempts + 1 });
      });
      await this.database.transaction(async (tx) => {
        if (!(await jobs.find(tx, job, FOR_UPDATE))) return;
        await completion?.(tx);
        await jobs.remove(tx, job);
      });
      log.info(described(job), 'job done');
      return undefined;
    } catch (error) {
      return error instanceof BrokenCircuitError ? this.holdBack(job, opened) : this.fail(job, error, opened);
    }
  }

  /** No call was made, so no attempt is used. */
  private holdBack(job: JobRow, opened: OpenJob): Promise<NextTurn> {
    const age = Date.now() - job.stateSince.getTime();
    if (age < this.backoff.patienceMs) return this.postpone(job, this.backoff.whileBroken(age));
    return this.bury(job, `The endpoint's circuit breaker stayed open. ${job.lastError ?? ''}`.trim(), opened);
  }

  private async fail(job: JobRow, error: unknown, opened?: OpenJob): Promise<NextTurn> {
    const attempt = job.attempts + 1;
    const reason = reasonOf(error);
    const spent = error instanceof Undeliverable || attempt >= this.backoff.attempts;
    const delay = this.backoff.afterAttempt(attempt, error instanceof EndpointDown ? error.retryAfterMs : 0);
    await this.recordFailure(job, opened, reason, spent ? undefined : delay, error);
    if (spent) log.error({ ...described(job), attempt, error }, 'job is a dead letter');
    else log.warn({ ...described(job), attempt, error }, 'job failed, and will be tried again');
    return spent ? undefined : delay;
  }

  private async postpone(job: JobRow, delayMs: number): Promise<NextTurn> {
    await jobs.postpone(this.database, job, delayMs);
    return delayMs;
  }

  private async bury(job: JobRow, reason: string, opened?: OpenJob): Promise<NextTurn> {
    await this.recordFailure(job, opened, reason, undefined);
    log.error({ ...described(job), reason }, 'job is a dead letter');
    return undefined;
  }

  private recordFailure(
    job: JobRow,
    opened: OpenJob | undefined,
    reason: string,
    next: NextTurn,
    error?: unknown,
  ): Promise<void> {
    return this.database.transaction(async (tx) => {
      if (!(await jobs.find(tx, job, FOR_UPDATE))) return;
      await opened?.handler.failed?.(tx, opened.payload, reason);
      if (next === undefined) await opened?.handler.buried?.(tx, opened.payload, reason, error);
      await (next === undefined ? jobs.bury(tx, job, reason) : jobs.postpone(tx, job, next, reason));
    });
  }
}

function described({ id, kind, submissionId, endpoint }: JobRow): object {
  return { jobId: id, kind, submissionId, endpoint };
}
