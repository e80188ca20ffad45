import { Body, Get, Param, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Practices } from '@gpdocs/directory';
import { OutcomeError } from '@gpdocs/fhir';
import { formFiles, TakesFiles } from '@gpdocs/http';
import { LARGEST_LIST_BYTES, PatientLists } from '@gpdocs/patients';
import { field, type Fields } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { inboxPath, seeOther } from '../page/paths';
import { Views } from '../page/views';
import { CurrentSession, may, type Session } from '../sign-in/session';

/** Patients join and leave all the time, so an older list flags good letters. */
const STALE_DAYS = 30;

@Pages('/inbox/practices/:ods/patients')
export class PatientListController {
  constructor(
    private readonly lists: PatientLists,
    private readonly practices: Practices,
    private readonly views: Views,
  ) {}

  @Needs('read')
  @Get()
  read(
    @CurrentSession() session: Session,
    @Param('ods') ods: string,
    @Query() query: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    return this.show(reply, session, ods, { done: field(query, 'done') });
  }

  @Needs('decide')
  @TakesFiles(LARGEST_LIST_BYTES)
  @Post()
  async upload(
    @CurrentSession() session: Session,
    @Param('ods') ods: string,
    @Body() form: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const file = formFiles(form, 'list').find(({ bytes }) => bytes.length > 0);
    if (!file) return this.show(reply.status(400), session, ods, { error: 'Choose a CSV file that is not empty' });
    try {
      await this.lists.replace(session, ods, file.bytes);
    } catch (error) {
      if (!(error instanceof OutcomeError) || error.status !== 400) throw error;
      return this.show(reply.status(400), session, ods, { error: error.message });
    }
    seeOther(reply, `${inboxPath(ods)}/patients?done=uploaded`);
  }

  @Needs('decide')
  @Post('remove')
  async remove(
    @CurrentSession() session: Session,
    @Param('ods') ods: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    await this.lists.remove(session, ods);
    seeOther(reply, `${inboxPath(ods)}/patients?done=removed`);
  }

  private async show(reply: FastifyReply, session: Session, code: string, extra: object): Promise<void> {
    const [{ ods, name }, list] = await Promise.all([this.practices.get(code), this.lists.summary(code)]);
    const isStale = list && Date.now() - list.updatedAt.getTime() > STALE_DAYS * 86_400_000;
    const model = {
      practice: { ods, name },
      inbox: inboxPath(ods),
      list,
      isStale,
      mayDecide: may(session, 'decide', ods),
    };
    this.views.send(reply, 'patient-list', { ...model, ...extra });
  }
}
