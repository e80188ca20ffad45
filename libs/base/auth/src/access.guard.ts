import { type ExecutionContext, Injectable } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { AuthGuard } from '@nestjs/passport';
import type { FastifyRequest } from 'fastify';
import { OutcomeError } from '@gpdocs/fhir';
import { PUBLIC } from '@gpdocs/http';
import { ACCESS } from './access.decorator';
import { type Caller, callerOf, type Right } from './caller';
import { Denials } from './denials';
import { RateLimit } from './rate-limit';
import { RouteAccess } from './route-access';
import { unauthorised } from './unauthorised';
import { VerifiedTokens } from './verified-tokens';

/** Guards every route, and lets nothing through that has not declared its rule. */
@Injectable()
export class AccessGuard extends AuthGuard('jwt') {
  private readonly verified = new VerifiedTokens();
  /** Why a request's token did not pass. */
  private readonly failures = new WeakMap<FastifyRequest, unknown>();

  constructor(
    private readonly reflector: Reflector,
    private readonly denials: Denials,
    private readonly rateLimit: RateLimit,
    private readonly access: RouteAccess,
  ) {
    super();
  }

  override async canActivate(context: ExecutionContext): Promise<boolean> {
    const targets = [context.getHandler(), context.getClass()];
    const right = this.reflector.getAllAndOverride<Right | undefined>(ACCESS, targets);
    if (!right && this.reflector.getAllAndOverride<boolean | undefined>(PUBLIC, targets)) return true;

    const request = context.switchToHttp().getRequest<FastifyRequest>();
    const caller = await this.identify(context, request);
    if (!caller) {
      const denial = unauthorised(request.headers.authorization, this.failures.get(request));
      throw await this.denials.record(request, undefined, denial);
    }
    await this.rateLimit.admit(request, caller);
    await this.access.admit(request, caller, right);
    return true;
  }

  private async identify(context: ExecutionContext, request: FastifyRequest): Promise<Caller | false> {
    const { authorization = '' } = request.headers;
    const known = this.verified.callerOf(authorization);
    if (known) return known;
    await super.canActivate(context);
    const caller = callerOf(request) as Caller | false;
    if (caller) this.verified.remember(authorization, caller);
    return caller;
  }

  override handleRequest<User>(
    error: Error | null,
    caller: User | undefined,
    failure: unknown,
    context: ExecutionContext,
  ): User | false {
    if (error) throw error;
    // The identity provider is down, so the token may well be good.
    if (failure instanceof OutcomeError) throw failure;
    if (!caller) this.failures.set(context.switchToHttp().getRequest<FastifyRequest>(), failure);
    return caller ?? false;
  }
}
