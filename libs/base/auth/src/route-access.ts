import { Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { forbidden, type OutcomeError } from '@gpdocs/fhir';
import { type Caller, holds, type Right, SCOPES, servesPractice } from './caller';
import { Denials } from './denials';
import { Authority } from './grants/authority';

/** Holds a verified token, with its grants, against the right that a route needs. */
@Injectable()
export class RouteAccess {
  private readonly admitted = new WeakMap<FastifyRequest, { token: Caller; right?: Right }>();

  constructor(
    private readonly authority: Authority,
    private readonly denials: Denials,
  ) {}

  /** Throws an audited 403, or makes the caller the request's. */
  async admit(request: FastifyRequest, token: Caller, right: Right | undefined): Promise<void> {
    const caller = await this.authority.ofToken(token);
    const denial = this.denialFor(caller, right, (request.params as { ods?: string }).ods);
    if (denial) throw await this.denials.record(request, caller, denial);
    Object.assign(request, { user: caller });
    this.admitted.set(request, { token, right });
  }

  /** For a request that has waited, as its grant may have been taken away meanwhile. */
  async admitAgain(request: FastifyRequest): Promise<void> {
    const before = this.admitted.get(request);
    if (before) await this.admit(request, before.token, before.right);
  }

  private denialFor(caller: Caller, right: Right | undefined, ods = ''): OutcomeError | undefined {
    if (!right) return forbidden('This route is closed.');
    const { believesTokens } = this.authority;
    if (!holds(caller, right)) {
      const scope = `the scope ${SCOPES[right]}.`;
      return forbidden(believesTokens ? `The token lacks ${scope}` : `No grant gives this caller ${scope}`);
    }
    if ((right !== 'read' && right !== 'decide') || servesPractice(caller, ods)) return undefined;
    return forbidden(
      believesTokens
        ? 'The token does not name this practice in its ods claim.'
        : 'No grant gives this caller this practice.',
    );
  }
}
