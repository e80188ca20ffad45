import { Body, Get, Param, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Practices } from '@gpdocs/directory';
import { LateIndex, OpenLetters, RecallNotices, Worklist } from '@gpdocs/inbox';
import { Settings } from '@gpdocs/platform';
import { type Fields, idField } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { inboxPath, letterPath, seeOther, withQuery } from '../page/paths';
import { Views } from '../page/views';
import { People } from '../sign-in/people';
import { CurrentSession, may, type Session } from '../sign-in/session';
import { inboxModel } from './inbox-model';
import { Outcomes } from './outcomes';
import { readSearch, searchModel } from './search-form';
import { overdueBefore, ownNames, Selections } from './selection';
import { readerOf } from './visit';

const PAGE_SIZE = 50;

@Pages('/inbox/practices/:ods')
export class InboxController {
  constructor(
    private readonly settings: Settings,
    private readonly practices: Practices,
    private readonly worklist: Worklist,
    private readonly notices: RecallNotices,
    private readonly selections: Selections,
    private readonly outcomes: Outcomes,
    private readonly openLetters: OpenLetters,
    private readonly lateIndex: LateIndex,
    private readonly people: People,
    private readonly views: Views,
  ) {}

  @Needs('read')
  @Get()
  async list(
    @CurrentSession() session: Session,
    @Param('ods') ods: string,
    @Query() query: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    this.views.send(reply, 'inbox', await this.model(session, ods, query));
  }

  /** A POST, which keeps the patient's details out of the URL. */
  @Needs('read')
  @Post('search')
  async search(
    @CurrentSession() session: Session,
    @Param('ods') ods: string,
    @Body() form: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { search, errors } = readSearch(form);
    if (Object.keys(errors).length === 0) {
      return seeOther(reply, withQuery(inboxPath(ods), this.selections.search(session, search)));
    }
    this.views.send(reply.status(400), 'inbox', {
      ...(await this.model(session, ods, {})),
      search: searchModel(search, errors),
    });
  }

  /** Chosen when it is pressed, so that two people who press it get different letters. */
  @Needs('read')
  @Get('next')
  async next(
    @CurrentSession() session: Session,
    @Param('ods') code: string,
    @Query() query: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const ods = code.toUpperCase();
    const { filter, parameters } = await this.selections.read(session, query);
    const next = await this.openLetters.takeNext(readerOf(session), ods, filter, idField(query, 'after'));
    seeOther(
      reply,
      next ? withQuery(letterPath(ods, next), parameters) : withQuery(inboxPath(ods), { ...parameters, done: 'none' }),
    );
  }

  private async model(session: Session, code: string, query: Fields): Promise<object> {
    const { ods, name } = await this.practices.get(code);
    const selection = await this.selections.read(session, query);
    const after = idField(query, 'after');
    const overdue = overdueBefore(this.settings);
    const isComplete = await this.lateIndex.covers(ods, selection.filter);
    // Counting takes as long as the backlog is large, and a search must not.
    const isSearch = selection.search !== undefined;
    const [page, queues, toCheck, outcome, mine, assigned, open] = await Promise.all([
      this.worklist.page(session, ods, selection.filter, { after, limit: PAGE_SIZE }),
      isSearch ? [] : this.worklist.queues(ods, overdue),
      this.notices.countOpen(ods),
      this.outcomes.last(ods, query, selection.parameters),
      isSearch ? 0 : this.worklist.countAssigned(ods, ownNames(session)),
      isSearch ? [] : this.worklist.assignees(ods),
      this.openLetters.others(readerOf(session), ods),
      this.openLetters.close(readerOf(session)),
    ]);
    const assignees = assigned.filter((assignee) => !ownNames(session).includes(assignee));
    const shown = page.documents.flatMap(({ work }) => work.assignee ?? []);
    const names = await this.people.names([
      ...assignees,
      ...shown,
      ...(selection.filter.assignees ?? []),
      ...open.map(({ person }) => person),
    ]);
    return {
      ...inboxModel({ ods, selection, after, overdueBefore: overdue, ...page, queues, mine, assignees, open, names }),
      isComplete,
      mayDecide: may(session, 'decide', ods),
      practice: { ods, name },
      overdueDays: this.settings.env.GPDOCS_OVERDUE_DAYS,
      toCheck,
      outcome,
    };
  }
}
