import { Body, Get, Param, Post, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Actor } from '@gpdocs/audit';
import { Practices, Senders } from '@gpdocs/directory';
import { isError } from '@gpdocs/fhir';
import { fhirStandard } from '@gpdocs/fhir-letters';
import { formFiles, TakesFiles } from '@gpdocs/http';
import type { StoredSubmission } from '@gpdocs/inbox';
import { IngestionMetrics, IngestionService } from '@gpdocs/ingestion';
import { documentReferenceReader } from '@gpdocs/r4';
import { Validator } from '@gpdocs/validation';
import type { Fields } from '../page/fields';
import { Needs } from '../page/page.guard';
import { Pages } from '../page/pages.decorator';
import { inboxPath, letterPath, PATHS, seeOther } from '../page/paths';
import { Views } from '../page/views';
import { CurrentSession, type Session } from '../sign-in/session';
import { faultsIn, KINDS, MOST_FILE_BYTES, readLetterForm, toSubmission } from './letter-form';
import { asSender } from './sent.controller';

const CHANNEL = { name: 'pages' };
const USED_FORM =
  'This form has already sent a letter, which has not been changed. To send another, choose its files again.';

/** Who fills in the form. A practice can add letters only to its own inbox. */
interface Desk {
  actor: Actor;
  name: string;
  practice?: { ods: string; name: string };
}

@Pages(PATHS.home)
export class SendController {
  constructor(
    private readonly ingestion: IngestionService,
    private readonly validator: Validator,
    private readonly practices: Practices,
    private readonly senders: Senders,
    private readonly views: Views,
    metrics: IngestionMetrics,
  ) {
    metrics.expect(CHANNEL);
  }

  @Needs('submit')
  @Get('send')
  async sendForm(@CurrentSession() session: Session, @Res() reply: FastifyReply): Promise<void> {
    this.show(reply, await this.sendersDesk(session), {});
  }

  @Needs('submit')
  @TakesFiles(MOST_FILE_BYTES)
  @Post('send')
  async send(@CurrentSession() session: Session, @Body() fields: Fields, @Res() reply: FastifyReply): Promise<void> {
    const stored = await this.submit(reply, await this.sendersDesk(session), fields);
    if (stored) seeOther(reply, `${PATHS.sent}/${stored.id}`);
  }

  @Needs('decide')
  @Get('practices/:ods/add')
  async addForm(
    @CurrentSession() session: Session,
    @Param('ods') ods: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    this.show(reply, await this.practicesDesk(session, ods), {});
  }

  @Needs('decide')
  @TakesFiles(MOST_FILE_BYTES)
  @Post('practices/:ods/add')
  async add(
    @CurrentSession() session: Session,
    @Param('ods') ods: string,
    @Body() fields: Fields,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const stored = await this.submit(reply, await this.practicesDesk(session, ods), { ...fields, practice: ods });
    if (stored) seeOther(reply, letterPath(stored.practice ?? ods, stored.documentIds[0] ?? ''));
  }

  /** If the letter is not stored, it shows the form again with the reasons. */
  private async submit(reply: FastifyReply, desk: Desk, fields: Fields): Promise<StoredSubmission | void> {
    const [form, files] = [readLetterForm(fields), formFiles(fields, 'files')];
    const errors = faultsIn(form, files);
    if (Object.keys(errors).length > 0) return this.show(reply.status(400), desk, fields, errors);

    const origin = {
      channel: CHANNEL,
      standard: fhirStandard(this.validator, documentReferenceReader()),
      actor: desk.actor,
    };
    const receipt = await this.ingestion.receive(form.practice ?? '', origin, async (lease) => {
      await lease.take(2 * files.reduce((sum, { bytes }) => sum + bytes.length, 0));
      return { format: 'json', body: toSubmission(form, files, desk.name) };
    });
    // Going back to a form that was sent, and changing it, must not pass for done, and must work the second time.
    const isUsed = receipt.outcome === 'refused' ? receipt.refusal.status === 409 : Boolean(receipt.warnings?.length);
    if (isUsed) return this.show(reply.status(409), desk, { ...fields, id: '' }, { files: USED_FORM });
    if (receipt.outcome !== 'refused') return receipt.submission;
    const { status, issues } = receipt.refusal;
    const reasons = issues
      .filter(isError)
      .map(({ text, expression = '' }) => {
        const file = files[Number(/\.content\[(\d+)\]/.exec(expression)?.[1])];
        return file ? `${file.name}: ${text}` : text;
      })
      .join(' ');
    this.show(reply.status(status), desk, fields, { [status === 404 ? 'practice' : 'files']: reasons });
  }

  private show(reply: FastifyReply, { practice }: Desk, fields: Fields, errors: Record<string, string> = {}): void {
    this.views.send(reply, 'send', {
      practice,
      action: practice ? `${inboxPath(practice.ods)}/add` : PATHS.send,
      back: practice ? inboxPath(practice.ods) : PATHS.sent,
      form: readLetterForm(fields),
      kinds: KINDS,
      mostBytes: MOST_FILE_BYTES,
      errors,
      errorList: Object.entries(errors).map(([name, text]) => ({ text, href: `#${name}` })),
    });
  }

  private async sendersDesk(session: Session): Promise<Desk> {
    const actor = asSender(session);
    return { actor, name: (await this.senders.find(actor.client))?.name ?? actor.client };
  }

  private async practicesDesk({ person }: Session, code: string): Promise<Desk> {
    const { ods, name } = await this.practices.get(code);
    return {
      actor: { client: `gpdocs:practice:${ods}`, person },
      name: 'Added by the practice',
      practice: { ods, name },
    };
  }
}
