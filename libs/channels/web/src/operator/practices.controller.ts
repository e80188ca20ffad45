import { Body, Get, Param, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { routeWarnings } from '@gpdocs/classification';
import { type Practice, Practices, Registrations } from '@gpdocs/directory';
import { badRequest } from '@gpdocs/fhir';
import { field, type Fields } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { PATHS, seeOther } from '../page/paths';
import { Views } from '../page/views';
import { CurrentSession, type Session } from '../sign-in/session';
import { practiceChange, practiceValues } from './practice-form';
import { errorsOf, keyField, pageOf, ROWS } from './setup-form';
import { TestLetters } from './test-letters';

const LIST = `${PATHS.operator}/practices`;
const pathOf = (ods: string): string => `${LIST}/${encodeURIComponent(ods)}`;

@Pages(LIST)
export class PracticesController {
  constructor(
    private readonly practices: Practices,
    private readonly registrations: Registrations,
    private readonly tests: TestLetters,
    private readonly views: Views,
  ) {}

  @Needs('admin')
  @Get()
  async list(@Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const found = await this.practices.list(keyField(query, 'after') ?? '', ROWS + 1, keyField(query, 'search'));
    this.views.send(
      reply,
      'setup-practices',
      pageOf(LIST, query, found, ({ ods }) => ods),
    );
  }

  /** No code is in lower case, so this hides no practice. */
  @Needs('admin')
  @Get('add')
  blank(@Res() reply: FastifyReply): void {
    this.views.send(reply, 'setup-new-practice', { form: { values: {} } });
  }

  @Needs('admin')
  @Post('add')
  async add(@CurrentSession() session: Session, @Body() values: Fields, @Res() reply: FastifyReply): Promise<void> {
    const code = field(values, 'ods') ?? '';
    try {
      if (await this.practices.find(code))
        throw badRequest('This practice is registered already. Find it in the list.', 'ods');
      const { ods } = await this.registrations.putPractice(session, code, { name: field(values, 'name') });
      seeOther(reply, `${pathOf(ods)}?done=saved`);
    } catch (error) {
      const form = { values, errors: errorsOf(error, { 'http.url': 'ods' }) };
      this.views.send(reply.status(400), 'setup-new-practice', { form });
    }
  }

  @Needs('admin')
  @Get(':code')
  async read(
    @CurrentSession() session: Session,
    @Param('code') code: string,
    @Query() query: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const practice = await this.practices.get(code);
    const form = { values: practiceValues(practice, {}) };
    await this.show(reply, session, practice, { form, done: field(query, 'done') });
  }

  @Needs('admin')
  @Post(':code')
  async change(
    @CurrentSession() session: Session,
    @Param('code') code: string,
    @Body() typed: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const [practice, change] = [await this.practices.get(code), practiceChange(typed)];
    try {
      await this.registrations.changePractice(session, practice, change);
      seeOther(reply, `${pathOf(practice.ods)}?done=saved`);
    } catch (error) {
      const form = { values: practiceValues(practice, typed), errors: errorsOf(error, { mesh: 'delivery' }) };
      await this.show(reply.status(400), session, practice, { form });
    }
  }

  @Needs('admin')
  @Post(':code/test')
  async test(
    @CurrentSession() session: Session,
    @Param('code') code: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { ods } = await this.practices.get(code);
    seeOther(reply, `${pathOf(ods)}/test/${await this.tests.send(session, ods)}`);
  }

  @Needs('admin')
  @Get(':code/test/:id')
  async follow(
    @CurrentSession() session: Session,
    @Param('code') code: string,
    @Param('id') id: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { ods, name } = await this.practices.get(code);
    const test = await this.tests.read(session, id);
    this.views.send(reply, 'setup-test', { place: { ods, name }, path: pathOf(ods), test });
  }

  private async show(reply: FastifyReply, session: Session, practice: Practice, model: object): Promise<void> {
    const { ods, name, routes, forward, mesh } = practice;
    this.views.send(reply, 'setup-practice', {
      place: { ods, name, hasSecret: forward?.oauth !== undefined, findsByPatient: mesh?.to === 'patient' },
      path: pathOf(ods),
      warnings: routeWarnings(routes),
      tests: await this.tests.latest(session, ods),
      ...model,
    });
  }
}
