import { type CanActivate, type ExecutionContext, Injectable, SetMetadata } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { FastifyRequest } from 'fastify';
import { Denials, type Right } from '@gpdocs/auth';
import { errorIssue, forbidden, OutcomeError } from '@gpdocs/fhir';
import { attachSession, may } from '../sign-in/session';
import { Sessions } from '../sign-in/sessions';

const NEEDS = Symbol('needs');

type Need = Right | 'session' | 'nothing';

/** What a page asks of its visitor. `read` and `decide` also need the route's `:ods`. A page without this is closed. */
export const Needs = (need: Need): MethodDecorator => SetMetadata(NEEDS, need);

const LACKS: Record<Right, string> = {
  read: "Your account cannot open this practice's letters.",
  decide: "Your account cannot accept or reject this practice's letters.",
  submit: 'Your account does not act for a sender.',
  admin: 'Your account is not an operator of this service.',
};

@Injectable()
export class PageGuard implements CanActivate {
  constructor(
    private readonly reflector: Reflector,
    private readonly sessions: Sessions,
    private readonly denials: Denials,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const need = this.reflector.get<Need | undefined>(NEEDS, context.getHandler());
    if (need === 'nothing') return true;

    const request = context.switchToHttp().getRequest<FastifyRequest<{ Params: { ods?: string } }>>();
    const session = await this.sessions.find(request);
    if (!session) {
      const text = 'Your session has ended, so nothing was changed. Sign in, and then do it again.';
      throw new OutcomeError(401, [errorIssue('login', 'ACCESS DENIED', text, 'http.Cookie')]);
    }
    attachSession(request, session);
    if (need === 'session' || (need && may(session, need, request.params.ods))) return true;
    throw await this.denials.record(request, session, forbidden(need ? LACKS[need] : 'This page is closed.'));
  }
}
