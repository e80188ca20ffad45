import { randomBytes, timingSafeEqual } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { parse, serialize } from 'cookie';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Settings } from '@gpdocs/platform';
import { Vault } from '@gpdocs/storage';

type Name = 'session' | 'sign-in' | 'demo';

const VERSION = '1.';

export function randomSecret(): string {
  return randomBytes(32).toString('base64url');
}

/** Our cookies, and the form tokens that follow from them. Without `maxAge`, one ends when the browser closes. */
@Injectable()
export class Cookies {
  constructor(
    private readonly settings: Settings,
    private readonly vault: Vault,
  ) {}

  get(request: FastifyRequest, name: Name): string | undefined {
    const value = parse(request.headers.cookie ?? '')[this.fullName(name)];
    return value?.startsWith(VERSION) ? value.slice(VERSION.length) : undefined;
  }

  set(reply: FastifyReply, name: Name, value: string, maxAge?: number): void {
    const attributes = { httpOnly: true, sameSite: 'lax', secure: this.secure, path: '/', maxAge } as const;
    void reply.header('set-cookie', serialize(this.fullName(name), VERSION + value, attributes));
  }

  clear(reply: FastifyReply, name: Name): void {
    this.set(reply, name, '', 0);
  }

  formToken(cookie: string): string {
    return this.vault.hash('csrf', cookie).toString('base64url');
  }

  vouchesFor(request: FastifyRequest, name: Name, token = ''): boolean {
    const cookie = this.get(request, name);
    if (!cookie) return false;
    const [given, expected] = [Buffer.from(token), Buffer.from(this.formToken(cookie))];
    return given.length === expected.length && timingSafeEqual(given, expected);
  }

  private get secure(): boolean {
    return /^https:/i.test(this.settings.publicUrl);
  }

  /** The prefix stops a neighbouring host from planting one. */
  private fullName(name: Name): string {
    return `${this.secure ? '__Host-' : ''}gpdocs-${name}`;
  }
}
