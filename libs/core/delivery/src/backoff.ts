import type { Settings } from '@gpdocs/platform';

const LONGEST_MS = 60 * 60 * 1000;

/** Exponential backoff with jitter. */
export class Backoff {
  readonly attempts: number;
  /** As long as a job's attempts could take in all. A job that an open breaker holds back waits no longer. */
  readonly patienceMs: number;
  private readonly firstMs: number;
  private readonly breakerMs: number;

  constructor({ env }: Pick<Settings, 'env'>) {
    this.attempts = env.GPDOCS_JOB_ATTEMPTS;
    this.firstMs = env.GPDOCS_JOB_RETRY_SECONDS * 1000;
    this.breakerMs = env.GPDOCS_BREAKER_SECONDS * 1000;
    const waits = Array.from({ length: this.attempts }, (_, index) => this.ceiling(index + 1));
    this.patienceMs = waits.reduce((sum, wait) => sum + Math.max(wait, this.breakerMs), 0);
  }

  /** `askedMs` is the endpoint's Retry-After. */
  afterAttempt(attempt: number, askedMs = 0): number {
    return Math.max(jitter(this.ceiling(attempt)), Math.min(askedMs, LONGEST_MS));
  }

  /** Longer as the job ages, so that a backlog for a dead endpoint does not keep the workers busy. */
  whileBroken(ageMs: number): number {
    return this.breakerMs + jitter(Math.min(ageMs / 4, LONGEST_MS / 4));
  }

  private ceiling(attempt: number): number {
    return Math.min(this.firstMs * 2 ** (attempt - 1), LONGEST_MS);
  }
}

function jitter(milliseconds: number): number {
  return milliseconds * (0.5 + Math.random() / 2);
}
