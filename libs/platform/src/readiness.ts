import { setTimeout } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { log, OperationalError } from './log';
import { observe } from './observe';

const PROBE_MS = 2500;

/** What must work before a replica takes traffic. Higher modules register their own probes. */
@Injectable()
export class Readiness {
  /** Set once the replica has been told to stop. */
  stopping = false;
  private readonly probes = new Map<string, () => Promise<unknown>>();

  constructor() {
    observe('gpdocs_dependency_up', 'Whether this replica can reach something that it needs.', (gauge) =>
      Promise.all(this.names.map(async (name) => gauge.observe(Number(await this.isUp(name)), { dependency: name }))),
    );
  }

  get names(): string[] {
    return [...this.probes.keys()];
  }

  /** The probe rejects while the thing is down. */
  register(name: string, probe: () => Promise<unknown>): void {
    this.probes.set(name, probe);
  }

  async isUp(name: string): Promise<boolean> {
    const late = setTimeout(PROBE_MS, undefined, { ref: false }).then(() => {
      throw new OperationalError('No answer in time.');
    });
    try {
      await Promise.race([late, this.probes.get(name)?.()]);
      return true;
    } catch (error) {
      log.warn({ probe: name, error }, 'readiness probe failed');
      return false;
    }
  }
}
