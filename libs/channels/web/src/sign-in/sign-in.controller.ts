import { Get, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { DEMO, Denials } from '@gpdocs/auth';
import { forbidden, OutcomeError } from '@gpdocs/fhir';
import { OpenLetters } from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { Vault } from '@gpdocs/storage';
import { field, type Fields } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { ownPath, PATHS, seeOther, withQuery } from '../page/paths';
import { Views } from '../page/views';
import { readerOf } from '../practice/visit';
import { ClientKey } from './client-key';
import { Cookies, randomSecret } from './cookies';
import { offersDemo } from './demo.controller';
import { type Checks, RelyingParty } from './relying-party';
import { CurrentSession, type Session } from './session';
import { Sessions } from './sessions';

const ATTEMPT_SECONDS = 15 * 60;
const ATTEMPT = 'sign-in-attempt';

interface Attempt {
  checks: Checks;
  next: string;
  expires: number;
}

@Pages('/')
export class SignInController {
  constructor(
    private readonly settings: Settings,
    private readonly relyingParty: RelyingParty,
    private readonly clientKey: ClientKey,
    private readonly sessions: Sessions,
    private readonly openLetters: OpenLetters,
    private readonly cookies: Cookies,
    private readonly vault: Vault,
    private readonly denials: Denials,
    private readonly views: Views,
  ) {}

  @Needs('nothing')
  @Get(PATHS.signIn)
  page(@Query() query: Fields, @Res() reply: FastifyReply): void {
    const next = ownPath(field(query, 'next'));
    const signedOut = field(query, 'done') === 'signed-out';
    if (!offersDemo(this.settings)) {
      const start = this.settings.env.GPDOCS_OIDC_CLIENT_ID && withQuery(PATHS.authorize, { next });
      return this.views.send(reply, 'sign-in', { signedOut, start });
    }
    const secret = this.cookies.get(reply.request, 'demo') || randomSecret();
    this.cookies.set(reply, 'demo', secret);
    this.views.send(reply, 'demo', { signedOut, next, csrf: this.cookies.formToken(secret), ods: DEMO.practice });
  }

  @Needs('nothing')
  @Get(PATHS.authorize)
  async start(@Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const { url, checks } = await this.relyingParty.begin();
    const attempt: Attempt = {
      checks,
      next: ownPath(field(query, 'next')),
      expires: Date.now() + ATTEMPT_SECONDS * 1000,
    };
    this.cookies.set(reply, 'sign-in', this.vault.seal(ATTEMPT, attempt).toString('base64url'), ATTEMPT_SECONDS);
    seeOther(reply, url);
  }

  @Needs('nothing')
  @Get(PATHS.callback)
  async callback(@Res() reply: FastifyReply): Promise<void> {
    try {
      const { checks, next } = await this.takeAttempt(reply);
      await this.sessions.start(reply, await this.relyingParty.finish(reply.request.url, checks));
      seeOther(reply, next);
    } catch (error) {
      const denied = error instanceof OutcomeError && error.status === 403;
      throw denied ? await this.denials.record(reply.request, undefined, error) : error;
    }
  }

  @Needs('nothing')
  @Get(`${PATHS.home}/jwks.json`)
  publicKeys(@Res() reply: FastifyReply): void {
    void reply.type('application/json').send(this.clientKey.jwks);
  }

  @Needs('session')
  @Post(PATHS.signOut)
  async signOut(@CurrentSession() session: Session, @Res() reply: FastifyReply): Promise<void> {
    await this.sessions.end(reply, session);
    await this.openLetters.close(readerOf(session));
    seeOther(reply, withQuery(PATHS.signIn, { done: 'signed-out' }));
  }

  private async takeAttempt(reply: FastifyReply): Promise<Attempt> {
    const sealed = Buffer.from(this.cookies.get(reply.request, 'sign-in') ?? '', 'base64url');
    this.cookies.clear(reply, 'sign-in');
    const attempt = await this.vault.open<Attempt>(ATTEMPT, sealed).catch(() => undefined);
    if (attempt && attempt.expires > Date.now()) return attempt;
    throw forbidden('This sign-in took too long, or was begun in another browser. Sign in again.');
  }
}
