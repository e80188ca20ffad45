import { callerFromClaims } from '@gpdocs/auth';
import type { Identity } from './session';

type Claims = Record<string, unknown>;

/** What a provider has vouched for. Providers differ in where they put rights, so each part may add some. */
export interface Grant {
  idToken: Claims;
  /** As the token response states it. What we asked for is never assumed. */
  scope?: string;
  /** Only if it is a JWT for our audience. */
  accessToken?: Claims;
}

/** Undefined if the ID token's `sub` cannot be kept as a person's id. */
export function identityFrom(client: string, { idToken, scope, accessToken = {} }: Grant): Identity | undefined {
  const person = callerFromClaims({ sub: idToken.sub })?.client;
  if (person === undefined) return undefined;
  const callers = [idToken, { scope }, accessToken].flatMap(
    (claims) => callerFromClaims({ ...claims, client_id: client }) ?? [],
  );
  const names = [idToken.name, idToken.preferred_username, idToken.email];
  return {
    client,
    person,
    name: names.find((name): name is string => typeof name === 'string' && name.trim() !== '') ?? person,
    scopes: [...new Set(callers.flatMap(({ scopes }) => scopes))],
    practices: [...new Set(callers.flatMap(({ practices }) => practices))],
    sender: callerFromClaims({ client_id: idToken.sender ?? accessToken.sender })?.client,
  };
}
