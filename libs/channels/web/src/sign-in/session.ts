import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { type Caller, holds, type Right, servesPractice } from '@gpdocs/auth';

/** Someone who has signed in. `client` is the pages' own. */
export interface Identity extends Caller {
  person: string;
  name: string;
  /** The client whose submissions they may follow. */
  sender?: string;
}

export interface Session extends Identity {
  /** Goes in each of its forms. */
  csrf: string;
}

export function may(identity: Identity, right: Right, ods = ''): boolean {
  if (!holds(identity, right)) return false;
  if (right === 'submit') return identity.sender !== undefined;
  // A decision's page shows the letter, and nobody should decide on what they cannot read.
  return right === 'admin' || (holds(identity, 'read') && servesPractice(identity, ods));
}

// Kept apart from `request.user`, so that nothing in the API can take a session for a token.
const sessions = new WeakMap<FastifyRequest, Session>();

export function attachSession(request: FastifyRequest, session: Session): void {
  sessions.set(request, session);
}

export function sessionOf(request: FastifyRequest): Session | undefined {
  return sessions.get(request);
}

/** Set by the guard on every page that needs more than `nothing`. */
export const CurrentSession = createParamDecorator((_: unknown, context: ExecutionContext) =>
  sessionOf(context.switchToHttp().getRequest<FastifyRequest>()),
);
