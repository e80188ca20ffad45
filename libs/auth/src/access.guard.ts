import { type ExecutionContext, Injectable } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { AuthGuard } from '@nestjs/passport';
import type { FastifyRequest } from 'fastify';
import { errorIssue, forbidden, OutcomeError } from '@gpdocs/fhir';
import { PUBLIC } from '@gpdocs/http';
import { ACCESS } from './access.decorator';
import { type Caller, callerOf, holds, type Right, SCOPES, servesPractice } from './caller';
import { Denials } from './denials';
import { RateLimit } from './rate-limit';
import { VerifiedTokens } from './verified-tokens';

/** Guards every route, and lets nothing through that has not declared its rule. */
@Injectable()
export class AccessGuard extends AuthGuard('jwt') {
  private readonly verified = new VerifiedTokens();

  constructor(
    private readonly reflector: Reflector,
    private readonly denials: Denials,
    private readonly rateLimit: RateLimit,
  ) {
    super();
  }

  override async canActivate(context: ExecutionContext): Promise<boolean> {
    const targets = [context.getHandler(), context.getClass()];
    const right = this.reflector.getAllAndOverride<Right | undefined>(ACCESS, targets);
    if (!right && this.reflector.getAllAndOverride<boolean | undefined>(PUBLIC, targets)) return true;

    const request = context.switchToHttp().getRequest<FastifyRequest<{ Params: { ods?: string } }>>();
    const caller = await this.identify(context, request);
    if (!caller) throw await this.denials.record(request, undefined, unauthorised(request));
    await this.rateLimit.admit(request, caller);
    const denial = denialFor(caller, right, request.params.ods);
    if (denial) throw await this.denials.record(request, caller, denial);
    return true;
  }

  private async identify(context: ExecutionContext, request: FastifyRequest): Promise<Caller | false> {
    const { authorization = '' } = request.headers;
    const known = this.verified.callerOf(authorization);
    if (known) return Object.assign(request, { user: known }).user;
    await super.canActivate(context);
    const caller = callerOf(request) as Caller | false;
    if (caller) this.verified.remember(authorization, caller);
    return caller;
  }

  override handleRequest<User>(error: Error | null, caller: User | undefined, failure: unknown): User | false {
    if (error) throw error;
    // The identity provider is down, so the token may well be good.
    if (failure instanceof OutcomeError) throw failure;
    return caller ?? false;
  }
}

function denialFor(caller: Caller, right: Right | undefined, ods = ''): OutcomeError | undefined {
  if (!right) return forbidden('This route is closed.');
  if (!holds(caller, right)) return forbidden(`The token lacks the scope ${SCOPES[right]}.`);
  if ((right === 'read' || right === 'decide') && !servesPractice(caller, ods)) {
    return forbidden('The token does not name this practice in its ods claim.');
  }
  return undefined;
}

function unauthorised(request: FastifyRequest): OutcomeError {
  const [text, challenge] = request.headers.authorization
    ? [
        'The bearer token is not valid: check its expiry, issuer, audience and signature.',
        'Bearer error="invalid_token"',
      ]
    : ['Send a bearer token in the Authorization header.', 'Bearer'];
  const issue = errorIssue('login', 'ACCESS DENIED', text, 'http.Authorization');
  return new OutcomeError(401, [issue], { 'www-authenticate': challenge });
}
