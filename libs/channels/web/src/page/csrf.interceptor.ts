import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import type { Observable } from 'rxjs';
import { Denials } from '@gpdocs/auth';
import { forbidden } from '@gpdocs/fhir';
import { Cookies } from '../sign-in/cookies';
import { sessionOf } from '../sign-in/session';
import { field, type Fields } from './fields';

/** Every form must come from our own page, with the token of the browser's cookie. Guards run before a body is read. */
@Injectable()
export class CsrfInterceptor implements NestInterceptor {
  constructor(
    private readonly cookies: Cookies,
    private readonly denials: Denials,
  ) {}

  async intercept(context: ExecutionContext, next: CallHandler): Promise<Observable<unknown>> {
    const request = context.switchToHttp().getRequest<FastifyRequest>();
    if (['GET', 'HEAD'].includes(request.method)) return next.handle();

    const session = sessionOf(request);
    const ownPage = (request.headers['sec-fetch-site'] ?? 'same-origin') === 'same-origin';
    const token = field((request.body ?? {}) as Fields, 'csrf');
    if (ownPage && this.cookies.vouchesFor(request, session ? 'session' : 'demo', token)) return next.handle();
    const text =
      'This form is out of date, or came from another site, so nothing was changed. Reload it and try again.';
    throw await this.denials.record(request, session, forbidden(text));
  }
}
