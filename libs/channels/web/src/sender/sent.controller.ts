import { Readable } from 'node:stream';
import { Body, Get, Param, Post, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Actor } from '@gpdocs/audit';
import { Practices, Senders } from '@gpdocs/directory';
import { forbidden } from '@gpdocs/fhir';
import { type SubmissionFilter, Tracking, WithdrawBody } from '@gpdocs/inbox';
import { log } from '@gpdocs/platform';
import {
  brokenLink,
  choiceField,
  dayRange,
  faultyFields,
  field,
  type Fields,
  idField,
  NOTE_FAULT,
} from '../page/fields';
import { sendCsv } from '../page/csv';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { type Parameters, PATHS, seeOther, withQuery } from '../page/paths';
import { Views } from '../page/views';
import { CurrentSession, type Session } from '../sign-in/session';
import { sentCsv } from './sent-csv';
import { sentModel } from './sent-model';

const PAGE_SIZE = 50;
const CSV_BATCH = 500;

const FILTERS = {
  waiting: { text: 'Still waiting', documentStatus: ['new', 'collected'], orQueued: true },
  accepted: { text: 'Accepted', documentStatus: ['accepted'] },
  rejected: { text: 'Rejected by the practice', documentStatus: ['rejected'] },
  recalled: { text: 'Replaced or withdrawn', documentStatus: ['superseded', 'withdrawn'] },
  refused: { text: 'Refused on arrival', status: 'refused' },
} satisfies Record<string, Partial<SubmissionFilter> & { text: string }>;

@Pages(PATHS.sent)
export class SentController {
  constructor(
    private readonly tracking: Tracking,
    private readonly senders: Senders,
    private readonly practices: Practices,
    private readonly views: Views,
  ) {}

  @Needs('submit')
  @Get()
  async list(@CurrentSession() session: Session, @Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const actor = asSender(session);
    const { wanted, parameters } = readQuery(query);
    const after = idField(query, 'after');
    const filter = { ...wanted, after, order: 'newest', limit: PAGE_SIZE + 1 } as const;
    const found = await this.tracking.list(actor, filter);
    const shown = found.slice(0, PAGE_SIZE);
    this.views.send(reply, 'sent', {
      sender: (await this.senders.find(actor.client))?.name ?? actor.client,
      submissions: shown.map(sentModel),
      filters: [[undefined, { text: 'All' }] as const, ...Object.entries(FILTERS)].map(([name, { text }]) => ({
        text,
        href: withQuery(PATHS.sent, { ...parameters, only: name }),
        current: name === parameters.only,
      })),
      filtered: Object.values(parameters).some(Boolean) || after !== undefined,
      parameters,
      csv: withQuery(`${PATHS.sent}/csv`, parameters),
      firstPage: after && withQuery(PATHS.sent, parameters),
      nextPage: found.length > PAGE_SIZE && withQuery(PATHS.sent, { ...parameters, after: shown.at(-1)?.id }),
    });
  }

  @Needs('submit')
  @Get('csv')
  async csv(@CurrentSession() session: Session, @Query() query: Fields, @Res() reply: FastifyReply): Promise<void> {
    const { wanted, parameters } = readQuery(query);
    const filter = { ...wanted, order: 'newest', limit: CSV_BATCH } as const;
    const batch = (after?: string): ReturnType<Tracking['list']> =>
      this.tracking.list(asSender(session), { ...filter, after });
    // A fault in the first batch gets an error page. A later one breaks the download, which cannot pass for whole.
    const lines = Readable.from(sentCsv(await batch(), batch), { objectMode: false });
    lines.once('error', (error) => log.error({ error }, 'CSV could not be written to its end'));
    await sendCsv(reply, `sent-${parameters.only ?? 'all'}`, lines);
  }

  @Needs('submit')
  @Get(':id')
  read(@CurrentSession() session: Session, @Param('id') id: string, @Res() reply: FastifyReply): Promise<void> {
    return this.show(reply, session, id);
  }

  @Needs('submit')
  @Post(':id/withdraw')
  async withdraw(
    @CurrentSession() session: Session,
    @Param('id') id: string,
    @Body() form: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const body = Object.assign(new WithdrawBody(), { note: field(form, 'note') });
    if (faultyFields(body).length > 0) {
      const error = body.note ? NOTE_FAULT : 'Tell the practice why you are withdrawing this';
      return this.show(reply.status(400), session, id, { note: body.note, error });
    }
    seeOther(reply, `${PATHS.sent}/${(await this.tracking.withdraw(asSender(session), id, body.note)).id}`);
  }

  private async show(reply: FastifyReply, session: Session, id: string, form: object = {}): Promise<void> {
    const submission = await this.tracking.read(asSender(session), id);
    const practiceName = (await this.practices.find(submission.practice ?? ''))?.name;
    this.views.send(reply, 'submission', { submission: sentModel(submission), practiceName, form });
  }
}

/** The letters that the query asks for, and the parameters that ask for them again. */
function readQuery(query: Fields): { wanted: Partial<SubmissionFilter>; parameters: Parameters } {
  const only = choiceField(query, 'only', FILTERS);
  const [identifier, since, until] = ['identifier', 'since', 'until'].map((name) => field(query, name));
  const [from, to] = [dayRange(since)?.start, dayRange(until)?.end];
  if (Boolean(since) !== Boolean(from) || Boolean(until) !== Boolean(to)) throw brokenLink('date');
  const wanted = { ...(only && FILTERS[only]), identifier, from, to };
  return { wanted, parameters: { only, identifier, since, until } };
}

export function asSender({ sender, person }: Session): Actor {
  if (sender === undefined) throw forbidden('Your account does not act for a sender.');
  return { client: sender, person };
}
