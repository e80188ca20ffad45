import { isIP } from 'node:net';
import { Body, Post, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { DEMO, SCOPES } from '@gpdocs/auth';
import { Practices } from '@gpdocs/directory';
import { forbidden, notFound } from '@gpdocs/fhir';
import { Settings } from '@gpdocs/platform';
import { field, type Fields } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { inboxPath, ownPath, PATHS, seeOther } from '../page/paths';
import type { Identity } from './session';
import { Sessions } from './sessions';

/** Only where the local issuer would give anyone at this machine any token. */
export function offersDemo(settings: Settings): boolean {
  return !settings.production && settings.env.GPDOCS_OIDC_ISSUER === undefined;
}

@Pages(PATHS.demo)
export class DemoController {
  constructor(
    private readonly settings: Settings,
    private readonly practices: Practices,
    private readonly sessions: Sessions,
  ) {}

  @Needs('nothing')
  @Post()
  async signIn(@Body() form: Fields, @Res() reply: FastifyReply): Promise<void> {
    if (!offersDemo(this.settings)) throw notFound('The demo roles exist only in local mode, with the local issuer.');
    if (!this.isOwnHost(reply.request.hostname)) {
      throw forbidden('The demo roles are not offered under this host name. Set GPDOCS_PUBLIC_URL to it.');
    }
    const { home, ...role } = await this.role(form);
    await this.sessions.start(reply, { client: 'gpdocs-pages', practices: [], ...role });
    const next = ownPath(field(form, 'next'));
    seeOther(reply, next.startsWith(home) ? next : home);
  }

  private async role(
    form: Fields,
  ): Promise<Pick<Identity, 'person' | 'name' | 'scopes'> & Partial<Identity> & { home: string }> {
    const role = field(form, 'role');
    if (role === 'sender') {
      const scopes = [SCOPES.submit];
      return { person: 'demo-sender', name: 'Demo sender', scopes, sender: DEMO.client, home: PATHS.sent };
    }
    if (role === 'operator') {
      return { person: 'demo-operator', name: 'Demo operator', scopes: [SCOPES.admin], home: PATHS.operator };
    }
    const practice = await this.practices.find(field(form, 'ods') ?? '');
    if (!practice)
      throw notFound('No practice is registered under that code. "npm start" registers the demo practice.');
    const rights = { scopes: [SCOPES.read, SCOPES.decide], practices: [practice.ods] };
    return { person: 'demo-staff', name: 'Demo practice staff', ...rights, home: inboxPath(practice.ods) };
  }

  /** Another site could point its own name at loopback, and its scripts would then count as ours. */
  private isOwnHost(hostname: string): boolean {
    const names = ['localhost', new URL(this.settings.publicUrl).hostname];
    return names.includes(hostname) || isIP(hostname.replace(/^\[|\]$/g, '')) !== 0;
  }
}
