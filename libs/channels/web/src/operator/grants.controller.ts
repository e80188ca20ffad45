import { Body, Get, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Grants, holds, type Right, SCOPES } from '@gpdocs/auth';
import { badRequest } from '@gpdocs/fhir';
import { field, type Fields } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { PATHS, seeOther, withQuery } from '../page/paths';
import { Views } from '../page/views';
import { CurrentSession, type Session } from '../sign-in/session';
import { errorsOf, type Form, keyField, pageOf, ROWS } from './setup-form';

const LIST = `${PATHS.operator}/grants`;
const LONGEST_NAME = 200;

const RIGHTS: [Right, string][] = [
  ['submit', 'Send letters'],
  ['read', "Read its practices' letters"],
  ['decide', 'Accept and reject them'],
  ['admin', 'Operate this service'],
];

/** One scope can give several rights, or only part of one, which has no words. */
function inWords(scope: string): string[] {
  const words = RIGHTS.filter(([right]) => holds({ scopes: [scope] }, right)).map(([, text]) => text);
  return words.length > 0 ? words : [scope];
}

const scopesIn = ({ scopes }: Fields): string[] => [scopes].flat().filter((scope) => typeof scope === 'string');

/** A subject may hold anything, so it goes in the query. With none, the form adds a grant. */
@Pages(LIST)
export class GrantsPagesController {
  constructor(
    private readonly grants: Grants,
    private readonly views: Views,
  ) {}

  @Needs('admin')
  @Get()
  async list(@Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const found = await this.grants.list(keyField(query, 'after') ?? '', ROWS + 1);
    const worded = found.map((grant) => ({
      ...grant,
      rights: [...new Set(grant.scopes.flatMap(inWords))],
    }));
    this.views.send(
      reply,
      'setup-grants',
      pageOf(LIST, query, worded, ({ subject }) => subject),
    );
  }

  @Needs('admin')
  @Get('edit')
  async read(@Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const subject = keyField(query, 'subject');
    const had = subject === undefined ? undefined : await this.grants.get(subject);
    this.show(reply, subject, { values: { ...had, ods: had?.ods.join(' ') } });
  }

  @Needs('admin')
  @Post('edit')
  async save(
    @CurrentSession() session: Session,
    @Query() query: Fields,
    @Body() values: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const known = keyField(query, 'subject');
    const subject = known ?? field(values, 'subject') ?? '';
    const [name, sender] = [field(values, 'name'), field(values, 'sender')];
    const ods =
      field(values, 'ods')
        ?.split(/[\s,]+/)
        .filter(Boolean) ?? [];
    try {
      if (!known && (await this.grants.find(keyField(values, 'subject') ?? ''))) {
        throw badRequest('This subject has a grant already. Find it in the list.', 'subject');
      }
      if (name && name.length > LONGEST_NAME)
        throw badRequest(`The name must be ${LONGEST_NAME} characters or fewer.`, 'name');
      await this.grants.put(session, { subject, name, sender, ods, scopes: scopesIn(values) });
      seeOther(reply, withQuery(LIST, { done: 'saved' }));
    } catch (error) {
      const inputs = Object.fromEntries(ods.map((_, n) => [`ods[${n}]`, 'ods']));
      this.show(reply.status(400), known, { values, errors: errorsOf(error, { ...inputs, 'http.url': 'subject' }) });
    }
  }

  @Needs('admin')
  @Post('remove')
  async remove(@CurrentSession() session: Session, @Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    await this.grants.remove(session, keyField(query, 'subject') ?? '');
    seeOther(reply, withQuery(LIST, { done: 'removed' }));
  }

  /** A scope in another spelling gets a box too, or saving would drop it unseen. */
  private show(reply: FastifyReply, subject: string | undefined, form: Form): void {
    const held = scopesIn(form.values);
    const rights = [...new Set([...Object.values(SCOPES), ...held])].map((value) => ({
      value,
      text: inWords(value).join('; '),
      hint: Object.values(SCOPES).includes(value) ? undefined : { text: value },
      checked: held.includes(value),
    }));
    this.views.send(reply, 'setup-grant', { subject, rights, form });
  }
}
