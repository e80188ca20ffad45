import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { type Document, type DocumentRequest, isRestricted, type Reader } from '@gpdocs/inbox';
import { type Session, sessionOf } from '../sign-in/session';

export type Visit = DocumentRequest & { actor: Session };

export const CurrentVisit = createParamDecorator((_: unknown, context: ExecutionContext) => {
  const request = context.switchToHttp().getRequest<FastifyRequest<{ Params: DocumentRequest }>>();
  return { ods: request.params.ods.toUpperCase(), id: request.params.id, actor: sessionOf(request) };
});

/** Part of the form token tells one session from another, and is no use as a token. */
export function readerOf({ csrf, person }: Session): Reader {
  return { id: csrf.slice(0, 16), person };
}

/** A restricted letter stays covered until this session chooses to open it. */
export function isCovered(document: Document, session: Session): boolean {
  return isRestricted(document) && !document.work.revealedTo?.includes(readerOf(session).id);
}
