import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import type { Actor } from '@gpdocs/audit';
import { grants } from './tokens';

export interface Caller extends Actor {
  /** A bearer token's `sub`. */
  subject?: string;
  scopes: string[];
  /** The practices in the claim `ods`, in upper case. */
  practices: string[];
}

export type Right = 'submit' | 'read' | 'decide' | 'admin';

export const SCOPES: Record<Right, string> = {
  submit: 'system/DocumentReference.c',
  read: 'system/DocumentReference.rs',
  decide: 'system/DocumentReference.u',
  admin: 'gpdocs/admin',
};

const HOLDS: Record<Right, (scopes: string[]) => boolean> = {
  submit: (scopes) => grants(scopes, 'c'),
  read: (scopes) => grants(scopes, 'r') && grants(scopes, 's'),
  decide: (scopes) => grants(scopes, 'u'),
  admin: (scopes) => scopes.includes(SCOPES.admin),
};

export function holds(caller: Pick<Caller, 'scopes'>, right: Right): boolean {
  return HOLDS[right](caller.scopes);
}

export function servesPractice(caller: Caller, ods: string): boolean {
  return caller.practices.includes(ods.toUpperCase());
}

/** Undefined if the claims name no client. `scopeClaim` names a claim to read beside `scope` and `scp`. */
export function callerFromClaims(claims: Record<string, unknown>, scopeClaim?: string): Caller | undefined {
  const [client] = strings([claims.client_id, claims.azp, claims.sub]);
  if (client === undefined || !isCallerId(client)) return undefined;
  const lists = [claims.scope, claims.scp, scopeClaim && claims[scopeClaim]];
  return {
    client,
    subject: strings([claims.sub]).find(isCallerId),
    scopes: strings(lists.flat()).flatMap((scopes) => scopes.split(/\s+/)),
    practices: strings([claims.ods].flat()).map((ods) => ods.toUpperCase()),
  };
}

/** `mesh:` names a mailbox, whose submissions no token may follow or withdraw. */
export function isCallerId(id: string): boolean {
  return id !== '' && id.length <= 255 && !id.includes('\0') && !id.startsWith('mesh:');
}

function strings(values: unknown[]): string[] {
  return values.filter((value): value is string => typeof value === 'string' && value !== '');
}

/** Set by the guard on every route that has `@Access`. */
export function callerOf(request: FastifyRequest): Caller {
  return (request as FastifyRequest & { user: Caller }).user;
}

export const CurrentCaller = createParamDecorator((_: unknown, context: ExecutionContext) =>
  callerOf(context.switchToHttp().getRequest<FastifyRequest>()),
);
