import { Injectable } from '@nestjs/common';

/** What must work before a replica takes traffic. Higher modules register their own probes. */
@Injectable()
export class Readiness {
  readonly probes = new Map<string, () => Promise<unknown>>();

  /** The probe rejects while the thing is down. */
  register(name: string, probe: () => Promise<unknown>): void {
    this.probes.set(name, probe);
  }
}
