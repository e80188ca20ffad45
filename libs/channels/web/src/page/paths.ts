import type { FastifyReply } from 'fastify';

export const PATHS = {
  home: '/inbox',
  assets: '/inbox/assets',
  signIn: '/inbox/sign-in',
  authorize: '/inbox/sign-in/start',
  callback: '/inbox/callback',
  demo: '/inbox/demo',
  signOut: '/inbox/sign-out',
  send: '/inbox/send',
  sent: '/inbox/sent',
  operator: '/inbox/operator',
};

export type Parameters = Record<string, string | undefined>;

export function inboxPath(ods: string): string {
  return `/inbox/practices/${encodeURIComponent(ods)}`;
}

export function letterPath(ods: string, id: string): string {
  return `${inboxPath(ods)}/letters/${encodeURIComponent(id)}`;
}

export function withQuery(path: string, parameters: Parameters): string {
  const given = Object.entries(parameters).filter((entry): entry is [string, string] => entry[1] !== undefined);
  return given.length > 0 ? `${path}?${new URLSearchParams(given).toString()}` : path;
}

/** Where to go after signing in: one of our own pages, whatever was asked for. */
export function ownPath(wanted: string | undefined): string {
  return wanted && /^\/inbox(\/[\w%/-]{0,400})?(\?[\w%=&.+*-]{0,600})?$/.test(wanted) ? wanted : PATHS.home;
}

export function seeOther(reply: FastifyReply, path: string): void {
  void reply.redirect(path, 303);
}
