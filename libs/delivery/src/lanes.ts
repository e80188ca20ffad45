import { Injectable } from '@nestjs/common';
import { circuitBreaker, type CircuitBreakerPolicy, CircuitState, ConsecutiveBreaker, handleType } from 'cockatiel';
import { observe, Settings } from '@gpdocs/platform';
import { EndpointDown } from './job';

const FAILURES_TO_OPEN = 5;
const SHARE_OF_WORKERS = 1 / 4;
const STATES = { closed: CircuitState.Closed, open: CircuitState.Open, 'half-open': CircuitState.HalfOpen };

/** One endpoint's circuit breaker and its share of this replica's workers. */
export class Lane {
  readonly breaker: CircuitBreakerPolicy;
  private running = 0;
  private failing = false;

  constructor(
    private readonly width: number,
    halfOpenAfter: number,
  ) {
    const breaker = new ConsecutiveBreaker(FAILURES_TO_OPEN);
    this.breaker = circuitBreaker(handleType(EndpointDown), { halfOpenAfter, breaker });
    this.breaker.onFailure(({ handled }) => (this.failing = handled));
    this.breaker.onSuccess(() => (this.failing = false));
  }

  /** An endpoint that is failing gets one worker, as each call may hang until its timeout. */
  get full(): boolean {
    return this.running >= (this.failing ? 1 : this.width);
  }

  /** Throws BrokenCircuitError, with the work not begun, while the breaker is open. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    this.running++;
    try {
      return await this.breaker.execute(work);
    } finally {
      this.running--;
    }
  }
}

/** Keeps one dead or slow endpoint from delaying the others. */
@Injectable()
export class Lanes {
  private readonly lanes = new Map<string, Lane>();

  constructor(private readonly settings: Settings) {
    observe('gpdocs_breakers', "This replica's circuit breakers, by state.", (gauge) => {
      const states = [...this.lanes.values()].map(({ breaker }) => breaker.state);
      for (const [state, value] of Object.entries(STATES)) {
        gauge.observe(states.filter((one) => one === value).length, { state });
      }
    });
  }

  named(name: string): Lane {
    const { GPDOCS_JOB_WORKERS: workers, GPDOCS_BREAKER_SECONDS: seconds } = this.settings.env;
    const lane = this.lanes.get(name) ?? new Lane(Math.ceil(workers * SHARE_OF_WORKERS), seconds * 1000);
    this.lanes.set(name, lane);
    return lane;
  }

  full(): string[] {
    return [...this.lanes].filter(([, lane]) => lane.full).map(([name]) => name);
  }
}
