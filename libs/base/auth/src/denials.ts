import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { type Actor, AuditTrail } from '@gpdocs/audit';
import type { OutcomeError } from '@gpdocs/fhir';
import { log } from '@gpdocs/platform';

// Anyone can provoke a 401, so strangers must not be able to fill the trail. The rest show in the request log.
const STRANGERS_A_MINUTE = 120;

/** What was tried, and from where. A request is one, and a channel that is not HTTP makes its own. */
export type Attempt = Pick<FastifyRequest, 'method' | 'params' | 'ip'> & { routeOptions: { url?: string } };

@Injectable()
export class Denials {
  private minute = 0;
  private strangers = 0;

  constructor(private readonly audit: AuditTrail) {}

  /** Audits a denial and gives it back to be thrown. It stands even if the trail cannot be written. */
  async record(request: Attempt, caller: Actor | undefined, denial: OutcomeError): Promise<OutcomeError> {
    if (!caller && !this.hasRoomForStranger()) return denial;
    const { method, params, ip } = request;
    const detail = { status: denial.status, method, route: request.routeOptions.url, params, ip };
    await this.audit
      .record({ action: 'access', outcome: 'denied', actor: caller, detail })
      .catch((error: unknown) => log.error({ error }, 'denial not audited'));
    return denial;
  }

  private hasRoomForStranger(): boolean {
    const minute = Math.floor(Date.now() / 60_000);
    if (minute !== this.minute) [this.minute, this.strangers] = [minute, 0];
    return ++this.strangers <= STRANGERS_A_MINUTE;
  }
}
