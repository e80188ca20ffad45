import { Body, Get, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Registrations, Senders } from '@gpdocs/directory';
import { badRequest } from '@gpdocs/fhir';
import { field, type Fields } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { PATHS, seeOther, withQuery } from '../page/paths';
import { Views } from '../page/views';
import { CurrentSession, type Session } from '../sign-in/session';
import { endpointChange, endpointValues, errorsOf, keyField, pageOf, ROWS } from './setup-form';

const LIST = `${PATHS.operator}/senders`;

/** A client id may hold anything, so it goes in the query. With none, the form adds a sender. */
@Pages(LIST)
export class SendersController {
  constructor(
    private readonly senders: Senders,
    private readonly registrations: Registrations,
    private readonly views: Views,
  ) {}

  @Needs('admin')
  @Get()
  async list(@Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const found = await this.senders.list(keyField(query, 'after') ?? '', ROWS + 1);
    this.views.send(
      reply,
      'setup-senders',
      pageOf(LIST, query, found, ({ client }) => client),
    );
  }

  @Needs('admin')
  @Get('edit')
  async read(@Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const client = keyField(query, 'client');
    const had = await this.senders.lookUp(client ?? '');
    const active = had?.active === false ? 'no' : 'yes';
    const values = { client, name: had?.name, active, ...endpointValues('responses', had?.responses) };
    this.views.send(reply, 'setup-sender', {
      client: had?.client,
      hasSecret: !!had?.responses?.oauth,
      form: { values },
    });
  }

  @Needs('admin')
  @Post('edit')
  async save(
    @CurrentSession() session: Session,
    @Query() query: Fields,
    @Body() values: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const key = keyField(query, 'client');
    const had = key === undefined ? undefined : await this.senders.get(key);
    // A blank address removes the endpoint. Where there was none, it has been forgotten if the rest is filled in.
    const typed = Object.keys(values).filter((name) => name.startsWith('responses.') && field(values, name));
    const hasEndpoint = had?.responses ? typed.includes('responses.url') : typed.length > 0;
    const change = {
      name: field(values, 'name') ?? null,
      active: field(values, 'active') !== 'no',
      responses: hasEndpoint ? endpointChange('responses', values) : null,
    };
    try {
      await (had
        ? this.registrations.changeSender(session, had, change)
        : this.add(session, field(values, 'client') ?? '', change));
      seeOther(reply, withQuery(LIST, { done: 'saved' }));
    } catch (error) {
      const form = { values, errors: errorsOf(error, { 'http.url': 'client' }) };
      this.views.send(reply.status(400), 'setup-sender', {
        client: had?.client,
        hasSecret: !!had?.responses?.oauth,
        form,
      });
    }
  }

  private async add(session: Session, client: string, body: object): Promise<void> {
    if (await this.senders.lookUp(client))
      throw badRequest('This sender is registered already. Find it in the list.', 'client');
    await this.registrations.putSender(session, client, body);
  }
}
