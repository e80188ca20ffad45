import { Get, Param, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Practices } from '@gpdocs/directory';
import { notFound } from '@gpdocs/fhir';
import { RecallNotices, Worklist } from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { Assets } from './page/assets';
import { Needs } from './page/page.guard';
import { Pages } from './page/pages.decorator';
import { inboxPath, PATHS, seeOther } from './page/paths';
import { Views } from './page/views';
import { totals } from './practice/inbox-model';
import { overdueBefore } from './practice/selection';
import { CurrentSession, may, type Session } from './sign-in/session';

@Pages('/')
export class HomeController {
  constructor(
    private readonly practices: Practices,
    private readonly worklist: Worklist,
    private readonly notices: RecallNotices,
    private readonly settings: Settings,
    private readonly assets: Assets,
    private readonly views: Views,
  ) {}

  @Needs('nothing')
  @Get()
  root(@Res() reply: FastifyReply): void {
    seeOther(reply, PATHS.home);
  }

  /** Goes straight to the person's work, unless they have several inboxes to choose from. */
  @Needs('session')
  @Get(PATHS.home)
  async home(@CurrentSession() session: Session, @Res() reply: FastifyReply): Promise<void> {
    const codes = session.practices.filter((ods) => may(session, 'read', ods));
    const [first] = [
      ...codes.map(inboxPath),
      ...(may(session, 'submit') ? [PATHS.sent] : []),
      ...(may(session, 'admin') ? [PATHS.operator] : []),
    ];
    if (first && codes.length <= 1) return seeOther(reply, first);
    const practices = [];
    for (const ods of codes) practices.push(await this.summary(ods));
    this.views.send(reply, 'home', { practices, person: session.person, section: 'inbox' });
  }

  @Needs('nothing')
  @Get(`${PATHS.assets}/:version/:name`)
  asset(@Param('version') version: string, @Param('name') name: string, @Res() reply: FastifyReply): void {
    this.assets.send(reply, version, name);
  }

  @Needs('session')
  @Get(`${PATHS.home}/*`)
  missing(): never {
    throw notFound('There is no page at this address.');
  }

  private async summary(ods: string): Promise<object> {
    const [practice, queues, toCheck] = await Promise.all([
      this.practices.find(ods),
      this.worklist.queues(ods, overdueBefore(this.settings)),
      this.notices.countOpen(ods),
    ]);
    return { ods, name: practice?.name, href: inboxPath(ods), ...totals(queues), toCheck };
  }
}
