import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { explainError } from '@gpdocs/http';
import { ownPath, PATHS, seeOther, withQuery } from './paths';
import { Views } from './views';

const TITLES: Record<number, string> = {
  401: 'You are signed out',
  403: 'You cannot do that',
  404: 'Not found',
  409: 'That can no longer be done',
  413: 'That is too large',
  429: 'Too many requests',
};

/** In place of words that were written for programmers. */
const MESSAGES: Record<number, string[]> = {
  413: ['Nothing has been sent or saved. Go back, and choose fewer or smaller files.'],
  500: ['Try again shortly. No letter has been lost.'],
};

@Catch()
export class ErrorPageFilter implements ExceptionFilter {
  constructor(private readonly views: Views) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    const { status, issues, headers } = explainError(error);
    if (reply.raw.headersSent) return void reply.raw.destroy();

    reply.removeHeader('content-length').removeHeader('content-disposition');
    if (status === 401 && ['GET', 'HEAD'].includes(reply.request.method)) {
      // A search ends with its session.
      const next = ownPath(reply.request.url.replace(/\?search=.*/, ''));
      return seeOther(reply, withQuery(PATHS.signIn, { next: next === PATHS.home ? undefined : next }));
    }
    this.views.send(reply.status(status).headers(headers), 'error', {
      title: TITLES[status] ?? (status < 500 ? 'That did not work' : 'There is a problem with the service'),
      messages: MESSAGES[status] ?? issues.map(({ text }) => text),
      reference: status >= 500 ? reply.getHeader('x-correlation-id') : undefined,
    });
  }
}
