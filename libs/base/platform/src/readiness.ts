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
    observe('gpdocs_dependency_up', 'Whether this replica can use something that it needs.', (gauge) =>
      Promise.all(
        this.names.map(async (name) => gauge.observe((await this.faultOf(name)) ? 0 : 1, { dependency: name })),
      ),
    );
  }

  get names(): string[] {
    return [...this.probes.keys()];
  }

  /** The probe rejects while the thing is down. */
  register(name: string, probe: () => Promise<unknown>): void {
    this.probes.set(name, probe);
  }

  /** Why the thing cannot be used, or undefined if it can. */
  async faultOf(name: string): Promise<string | undefined> {
    const late = setTimeout(PROBE_MS, undefined, { ref: false }).then(() => {
      throw new OperationalError('No answer in time.');
    });
    try {
      await Promise.race([late, this.probes.get(name)?.()]);
      return undefined;
    } catch (error) {
      const reason = reasonOf(error);
      log.warn({ probe: name, reason, error }, 'readiness probe failed');
      return reason;
    }
  }
}

/** Our own words and the system's codes, from among an error's causes. No library's message is quoted. */
function reasonOf(error: unknown): string {
  let [text, code] = ['It cannot be reached or used', ''];
  for (let cause = error; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof OperationalError) text = cause.message.replace(/\.$/, '');
    if ('code' in cause && typeof cause.code === 'string') code = ` (${cause.code})`;
  }
  return `${text}${code}.`;
}
