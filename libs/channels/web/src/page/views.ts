import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Environment, FileSystemLoader } from 'nunjucks';
import { may, type Session, sessionOf } from '../sign-in/session';
import { Assets, FRONTEND } from './assets';
import * as formats from './formats';
import { PATHS } from './paths';

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'frame'].map((kind) => `${kind}-src 'self'`),
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

const HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': POLICY,
  'cross-origin-opener-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
};

/** Renders the templates in views/. All that they print is escaped. */
@Injectable()
export class Views {
  private readonly templates = new Environment(new FileSystemLoader([join(__dirname, '..', 'views'), FRONTEND]), {
    autoescape: true,
    trimBlocks: true,
    lstripBlocks: true,
  });

  constructor(assets: Assets) {
    this.templates.addGlobal('paths', PATHS).addGlobal('asset', (name: string) => assets.url(name));
    for (const [name, format] of Object.entries(formats)) this.templates.addFilter(name, format);
  }

  send(reply: FastifyReply, view: string, model: object): void {
    const session = sessionOf(reply.request);
    const visitor = session && { name: session.name, csrf: session.csrf, sections: sectionsFor(session) };
    void reply.headers(HEADERS).send(this.templates.render(`${view}.njk`, { visitor, ...model }));
  }
}

function sectionsFor(session: Session): object[] {
  return [
    may(session, 'read', session.practices[0]) && { name: 'inbox', text: 'Inbox', href: PATHS.home },
    may(session, 'submit') && { name: 'send', text: 'Send a letter', href: PATHS.send },
    may(session, 'submit') && { name: 'sent', text: 'Sent letters', href: PATHS.sent },
    may(session, 'admin') && { name: 'operator', text: 'Operations', href: PATHS.operator },
  ].filter((section) => section !== false);
}
