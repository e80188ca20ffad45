import type { Endpoint } from '@gpdocs/directory';
import { OutcomeError } from '@gpdocs/fhir';
import { OperationalError } from '@gpdocs/platform';
import type { Transaction } from '@gpdocs/storage';

/**
 * Names a kind of job, and types its payload. Queued jobs and dead letters outlive a release, so one that changes a
 * payload's shape must give the new shape a new name, and go on handling the old.
 */
export class JobKind<Payload> {
  declare private readonly payload: Payload;

  constructor(readonly name: string) {}
}

/** None of these is sealed, so they hold ids only. */
export interface JobOptions {
  /** From `newId`, for a caller that must know it. */
  id?: string;
  /** The job is deleted with it. */
  submissionId?: string;
  /** Whom it calls. Each endpoint has its own circuit breaker and its own share of the workers. */
  endpoint?: string;
  /** Jobs in one line run one at a time, in the order added. A dead letter holds up those behind it. */
  line?: string;
}

export interface Attempt {
  /** The same on every attempt. */
  jobId: string;
  /** Aborts when a replica that is stopping can wait no longer. */
  signal: AbortSignal;
}

/** Runs in the transaction that ends the job. */
export type Completion = (tx: Transaction) => Promise<void>;

export interface JobHandler<Payload> {
  /** A job runs at least once, so this must be safe to repeat. */
  run(payload: Payload, attempt: Attempt): Promise<Completion | void>;
  /** The registered endpoint that it would call now. Jobs that call one host share a limit on how many run at once. */
  calls?(payload: Payload): Promise<Endpoint | undefined> | Endpoint | undefined;
  /** Runs in the transaction that records a failed attempt, or makes the job a dead letter without one. */
  failed?(tx: Transaction, payload: Payload, reason: string): Promise<void>;
  /** Runs in the transaction that makes the job a dead letter. `error` is what its last attempt threw, if anything. */
  buried?(tx: Transaction, payload: Payload, reason: string, error?: unknown): Promise<void>;
  /** Runs in the transaction in which an operator has the job tried again. */
  retried?(tx: Transaction, payload: Payload): Promise<void>;
  /** Runs in the transaction in which an operator gives the job up for good. */
  discarded?(tx: Transaction, payload: Payload): Promise<void>;
}

/** The endpoint is down or busy. It counts against the breaker, and the job is tried again. */
export class EndpointDown extends OperationalError {
  constructor(
    message: string,
    readonly retryAfterMs = 0,
  ) {
    super(message);
  }
}

/** Trying again unchanged would not help, so the job is a dead letter at once. */
export class Undeliverable extends OperationalError {}

/** Words that an operator may see: only our own, as any other message may quote a letter. */
export function reasonOf(error: unknown): string {
  const ours = error instanceof OperationalError || (error instanceof OutcomeError && error.status === 503);
  return ours ? error.message : 'An unexpected fault in gpdocs: the log has its place.';
}
