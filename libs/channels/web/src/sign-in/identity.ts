import { callerFromClaims, holds, type Right, SCOPES } from '@gpdocs/auth';
import type { Identity } from './session';

type Claims = Record<string, unknown>;

/** The pages, as a client of the provider. */
export interface Registration {
  client: string;
  /** What we ask for. */
  scope: string;
  /** A claim that holds scopes, beside `scope` and `scp`. */
  scopeClaim?: string;
}

/** What a provider has vouched for. Providers differ in where they put rights, so each part may add some. */
export interface Grant {
  idToken: Claims;
  /** As the token response states it. What we asked for is never assumed. */
  scope?: string;
  /** Only if it is a JWT for our audience. */
  accessToken?: Claims;
  /** From the UserInfo endpoint, which is where NHS CIS2 puts all but a person's id. */
  userInfo?: Claims;
}

/** Undefined if the ID token's `sub` cannot be kept as a person's id. */
export function identityFrom(
  { client, scope: asked, scopeClaim }: Registration,
  { idToken, scope, accessToken = {}, userInfo = {} }: Grant,
): Identity | undefined {
  const person = callerFromClaims({ sub: idToken.sub })?.client;
  if (person === undefined) return undefined;
  const read = (part: 'scopes' | 'practices', ...sources: Claims[]): string[] =>
    sources.flatMap((claims) => callerFromClaims({ ...claims, client_id: client }, scopeClaim)?.[part] ?? []);
  // The request passes through the browser, where anyone can add a scope to it.
  const granted = commonRights(
    read('scopes', { scope: asked }),
    read('scopes', { scope }, { scope: userInfo.scope }, accessToken),
  );
  // Some providers' UserInfo repeats the request's `scope`, so that claim counts only as above.
  const account = { ...userInfo, scope: undefined };
  const names = ['name', 'preferred_username', 'email'].flatMap((claim) => [idToken[claim], userInfo[claim]]);
  return {
    client,
    person,
    name: names.find((name): name is string => typeof name === 'string' && name.trim() !== '') ?? person,
    scopes: [...new Set([...read('scopes', idToken, account), ...granted])],
    practices: [...new Set(read('practices', idToken, accessToken, account))],
    sender: callerFromClaims({ client_id: idToken.sender ?? accessToken.sender ?? userInfo.sender })?.client,
  };
}

/** The scope of each right that all the lists give, however they spell it. */
function commonRights(...lists: string[][]): string[] {
  const rights = Object.keys(SCOPES) as Right[];
  return rights.filter((right) => lists.every((scopes) => holds({ scopes }, right))).map((right) => SCOPES[right]);
}
