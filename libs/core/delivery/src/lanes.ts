import { Injectable } from '@nestjs/common';
import { circuitBreaker, type CircuitBreakerPolicy, CircuitState, ConsecutiveBreaker, handleType } from 'cockatiel';
import type { Endpoint } from '@gpdocs/directory';
import { observe, Settings } from '@gpdocs/platform';
import { EndpointDown } from './job';

const FAILURES_TO_OPEN = 5;
const STATES = { closed: CircuitState.Closed, open: CircuitState.Open, 'half-open': CircuitState.HalfOpen };

/** The most of a replica's workers that each may hold. Any call may hang until its timeout. */
const SHARES = {
  lane: 1 / 4,
  /** Less than the host's, which leaves room for their neighbours. */
  failingLanesOfHost: 1 / 4,
  host: 1 / 2,
  /** The rest is for MESH and for filing. */
  allHosts: 3 / 4,
};

/** The jobs for one endpoint, and its circuit breaker. */
export class Lane {
  readonly breaker: CircuitBreakerPolicy;
  /** Its last call found the endpoint down. */
  failing = false;
  /** The origins that its jobs call, as last looked up. */
  hosts: string[] = [];

  constructor(halfOpenAfter: number) {
    const breaker = new ConsecutiveBreaker(FAILURES_TO_OPEN);
    this.breaker = circuitBreaker(handleType(EndpointDown), { halfOpenAfter, breaker });
    this.breaker.onFailure(({ handled }) => (this.failing = handled));
    this.breaker.onSuccess(() => (this.failing = false));
  }

  leadTo(endpoint: Endpoint | undefined): void {
    this.hosts = [endpoint?.url, endpoint?.oauth?.tokenUrl].flatMap((url) => (url ? new URL(url).origin : []));
  }
}

/** Shares out this replica's workers, so that a dead or slow endpoint or host delays no other. */
@Injectable()
export class Lanes {
  private readonly lanes = new Map<string, Lane>();
  /** The lane of each job that is running. */
  private readonly running: Lane[] = [];

  constructor(private readonly settings: Settings) {
    observe('gpdocs_breakers', "This replica's circuit breakers, by state.", (gauge) => {
      const states = [...this.lanes.values()].map(({ breaker }) => breaker.state);
      for (const [state, value] of Object.entries(STATES)) {
        gauge.observe(states.filter((one) => one === value).length, { state });
      }
    });
  }

  named(name: string): Lane {
    const lane = this.lanes.get(name) ?? new Lane(this.settings.env.GPDOCS_BREAKER_SECONDS * 1000);
    this.lanes.set(name, lane);
    return lane;
  }

  /** Throws BrokenCircuitError, with the work not begun, while the lane's breaker is open. */
  async run<T>(lane: Lane, work: () => Promise<T>): Promise<T> {
    this.running.push(lane);
    try {
      return await lane.breaker.execute(work);
    } finally {
      this.running.splice(this.running.indexOf(lane), 1);
    }
  }

  isFull(lane: Lane): boolean {
    if (lane.failing ? this.running.includes(lane) : this.fill('lane', (other) => other === lane)) return true;
    return lane.hosts.some(
      (host) =>
        this.fill('allHosts', ({ hosts }) => hosts.length > 0) ||
        this.fill('host', ({ hosts }) => hosts.includes(host)) ||
        (lane.failing && this.fill('failingLanesOfHost', ({ hosts, failing }) => failing && hosts.includes(host))),
    );
  }

  full(): string[] {
    return [...this.lanes].filter(([, lane]) => this.isFull(lane)).map(([name]) => name);
  }

  /** Whether the running jobs of such lanes fill a share. */
  private fill(share: keyof typeof SHARES, counts: (lane: Lane) => boolean): boolean {
    return this.running.filter(counts).length >= this.settings.env.GPDOCS_JOB_WORKERS * SHARES[share];
  }
}
